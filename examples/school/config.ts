import { resolve } from "node:path";

export function readConfig(env: Record<string, string | undefined>) {
  const port = env.PORT?.trim() || "3000";
  if (!/^\d+$/.test(port) || Number(port) > 65_535) {
    throw new RangeError(`PORT must be a number from 0 to 65535, got ${JSON.stringify(port)}`);
  }
  const databaseUrl = env.DATABASE_URL?.trim() || undefined;
  if (databaseUrl && !/^postgres(?:ql)?:\/\//.test(databaseUrl)) {
    // The value is not shown, since it may hold a password.
    throw new TypeError("DATABASE_URL must start with postgres://");
  }
  const dataFolder = resolve(env.SCHOOL_DATA_DIR || ".callweave/school");
  return { port: Number(port), databaseUrl, dataFolder };
}
