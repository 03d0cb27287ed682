/** Next.js calls this once, before the server takes its first request. */
export async function register() {
  if (process.env.NEXT_RUNTIME === "nodejs") await import("./lib/start");
}
