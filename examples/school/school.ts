import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { createBus } from "callweave";
import { createDurable } from "callweave/durable";
import type { Logger } from "callweave/log";
import { createMailer, previewTransport } from "callweave/mail";
import type { Closer } from "./closer.ts";
import { openEmbedded, openPostgres } from "./database.ts";
import { createHistory } from "./history.ts";
import { StudentRepository } from "./student-repository.ts";
import { type Events, weave } from "./weave.ts";

export interface SchoolOptions {
  dataFolder: string;
  databaseUrl?: string;
  logger?: Logger;
}

/** Opens all that the service needs, and tells `closer` how to close it. */
export async function openSchool(
  { dataFolder, databaseUrl, logger }: SchoolOptions,
  closer: Closer,
) {
  mkdirSync(dataFolder, { recursive: true, mode: 0o700 });
  const database = databaseUrl
    ? await openPostgres(databaseUrl, closer)
    : await openEmbedded(dataFolder, closer);
  closer.add(() => database.boss.stop());
  await new StudentRepository(database.query).createTable();

  // For real mail, pass a nodemailer transport here.
  const transport = previewTransport(join(dataFolder, "mail"));
  const mailer = createMailer({ transport, from: "school@example.com" });
  closer.add(() => mailer.close());

  const bus = createBus<Events>();
  const durable = createDurable({ boss: database.boss, bus, takeoverMs: 10_000 });
  closer.add(() => durable.stop());
  // With the database away, this would wait for ever. What is left goes out at the next start.
  closer.add(() => Promise.race([durable.drain(), setTimeout(5000, null, { ref: false })]));

  const students = weave({ bus, durable, database, mailer, logger });
  await durable.start();
  return { students, history: createHistory(students, database), database, durable };
}
