/** Written out because JSR ships no manifest to read at run time. A test keeps it in step. */
export const version = "0.1.0";
