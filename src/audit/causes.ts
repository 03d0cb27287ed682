import { cut } from "../snapshot/internal.ts";
import { received } from "../options/mod.ts";

/** Why a store, a file or a database failed, whatever it threw. */
export function messageOf(error: unknown): string {
  if (error instanceof Error) return error.message || codeOf(error) || error.name;
  return typeof error === "string" ? JSON.stringify(cut(error, 60)) : received(error);
}

export const codeOf = (error: unknown): string | undefined =>
  (error as { code?: string } | undefined)?.code;
