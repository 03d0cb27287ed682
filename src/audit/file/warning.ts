/** Told of a line that a crash tore, that was edited, or that a query skipped as damaged. */
export type OnWarning = (message: string, kind: "torn" | "edited" | "skipped") => void;
