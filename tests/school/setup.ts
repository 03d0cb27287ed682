import { existsSync, mkdtempSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { after, test } from "node:test";
import PostalMime from "postal-mime";
import { Closer } from "../../examples/school/closer.ts";
import { createHandler } from "../../examples/school/routes.ts";
import { openSchool } from "../../examples/school/school.ts";
import { listen } from "../../examples/school/server.ts";
import { recordingLogger } from "../http/logger.ts";
import { needsPostgres, startPostgres } from "../support/postgres.ts";

export const password = "correct horse battery";
export const applicant = (name, more) => ({
  name,
  email: `${name}@example.com`,
  age: 20,
  password,
  ...more,
});

export const clientOf = (url) => async (method, path, value) => {
  const body = typeof value === "string" ? value : JSON.stringify(value);
  const response = await fetch(url + path, { method, body, headers: { "user-agent": "tester" } });
  return { status: response.status, ...await response.json() };
};

export function readMails(dataFolder) {
  const folder = join(dataFolder, "mail");
  const names = existsSync(folder)
    ? readdirSync(folder).filter((name) => name.endsWith(".eml"))
    : [];
  return Promise.all(names.map((name) => PostalMime.parse(readFileSync(join(folder, name)))));
}

async function open(isEmbedded, outer) {
  const dataFolder = mkdtempSync(join(tmpdir(), "callweave-school-"));
  outer.add(() => rmSync(dataFolder, { recursive: true, force: true }));
  const server = isEmbedded ? undefined : await startPostgres({ deadlock_timeout: "50ms" });
  outer.add(() => server?.stop());
  const closer = new Closer();
  const close = () => closer.close();
  outer.add(close);
  const { lines, logger } = recordingLogger();
  const options = { dataFolder, databaseUrl: server?.url, logger };
  const school = await openSchool(options, closer);
  const url = await listen(createHandler(school, logger), 0, closer);
  const send = clientOf(url);
  const mails = () => school.durable.drain().then(() => readMails(dataFolder));
  return { ...school, ...options, url, send, lines, mails, close };
}

/**
 * A `test` that runs on PGlite and on PostgreSQL, or on the one named last, with a school that has
 * no students or mails. Making a database is slow, so all tests share one of each.
 */
export function testsOnSharedSchools() {
  const closer = new Closer();
  const opened = {};
  after(() => closer.close());
  return (title, use, only) => {
    for (const [name, options] of [["PGlite", {}], ["PostgreSQL", needsPostgres]]) {
      if (only && only !== name) continue;
      test(`${name}: ${title}`, options, async () => {
        const school = await (opened[name] ??= open(name === "PGlite", closer));
        await school.durable.drain();
        await school.database.query("truncate students restart identity");
        rmSync(join(school.dataFolder, "mail"), { recursive: true, force: true });
        school.lines.length = 0;
        await use(school);
      });
    }
  };
}
