// Student enrolment over HTTP. docs/school.md lists the routes and settings.
import process from "node:process";
import { Closer } from "./closer.ts";
import { readConfig } from "./config.ts";
import { createHandler } from "./routes.ts";
import { openSchool } from "./school.ts";
import { listen } from "./server.ts";

const stopRequested = new Promise((done) => process.on("SIGINT", done).on("SIGTERM", done));
const closer = new Closer();

try {
  const config = readConfig(process.env);
  console.log(`Opening the school in ${config.dataFolder}`);
  const school = await openSchool(config, closer);
  console.log(`Listening on ${await listen(createHandler(school), config.port, closer)}`);
  await stopRequested;
} catch (error) {
  console.error(`Cannot start the school: ${(error as Error).message ?? error}`);
  process.exitCode = 1;
}

await closer.close();
if (!process.exitCode) console.log("Stopped");
