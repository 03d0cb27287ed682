// The module together with the log, Observables, mail, and TypeORM on PostgreSQL.
import assert from "node:assert/strict";
import { test } from "node:test";
import { Body, Controller, Get, NotFoundException, Post, Req } from "@nestjs/common";
import { getRepositoryToken, TypeOrmModule } from "@nestjs/typeorm";
import { createBus, isAdvised } from "callweave";
import { currentContext } from "callweave/context";
import { on } from "callweave/decorators";
import { logCalls } from "callweave/log";
import { createMailer } from "callweave/mail";
import { CallweaveBus, CallweaveModule } from "callweave/nest";
import { afterCommit, transactional, typeormRunner } from "callweave/transactions";
import { map, timer } from "rxjs";
import { DataSource, EntitySchema } from "typeorm";
import { needsPostgres, startPostgres } from "../support/postgres.ts";
import { sleep } from "../support/runtime.ts";
import { adapters, decorate, injectable, withServer } from "./setup.ts";

function logOf(bus) {
  const lines = [];
  const levels = ["trace", "debug", "info", "warn", "error", "fatal"];
  const write = (level) => (fields, message) => lines.push({ ...fields, level, message });
  logCalls(bus, { logger: Object.fromEntries(levels.map((level) => [level, write(level)])) });
  return lines;
}

class Feed {
  latest() {
    return timer(1).pipe(map(() => "news"));
  }
  broken() {
    return timer(1).pipe(map(() => assert.fail("The feed is down")));
  }
  missing() {
    throw new NotFoundException();
  }
  raw(_request) {}
}
Req()(Feed.prototype, "raw", 0);
for (const key of ["latest", "broken", "missing", "raw"]) decorate(Feed, key, Get(key));
Controller()(Feed);

for (const [name, Adapter] of Object.entries(adapters)) {
  test(`${name}: the log has how an Observable ended, Nest's 404 as expected, and no secret`, () => {
    const bus = createBus();
    const lines = logOf(bus);
    const metadata = { imports: [CallweaveModule.forRoot({ bus })], controllers: [Feed] };
    return withServer(Adapter, metadata, async ({ send }) => {
      const headers = {
        "x-request-id": "r-1",
        authorization: "Bearer hunter2",
        cookie: "s=hunter2",
      };
      const statuses = [];
      for (const path of ["/latest", "/broken", "/missing", "/raw?token=hunter2"]) {
        statuses.push((await send(path, { headers })).status);
      }
      assert.deepEqual(statuses, [200, 500, 404, 200]);
      assert.deepEqual(lines.map(({ level, message }) => `${level} ${message}`), [
        "info Feed.latest returned",
        "error Feed.broken threw",
        "info Feed.missing threw",
        "info Feed.raw returned",
      ]);
      assert.equal(lines[0].result, "news");
      assert.ok(lines.every(({ context }) => context.requestId === "r-1"));
      assert.doesNotMatch(JSON.stringify(lines), /hunter2/);
    });
  });
}

const User = new EntitySchema({
  name: "User",
  columns: { email: { type: "text", primary: true } },
});

class Users {
  constructor(repository, bus) {
    Object.assign(this, { repository, bus });
  }
  async register({ email, fails }) {
    await this.repository.save({ email });
    this.bus.emit("user.registered", email);
    await sleep(2);
    if (fails) throw new NotFoundException("There is no such invitation");
  }
}
injectable(Users, [getRepositoryToken(User), CallweaveBus]);

class Signups {
  constructor(users) {
    this.users = users;
  }
  register(user) {
    return this.users.register(user);
  }
}
Body()(Signups.prototype, "register", 0);
decorate(Signups, "register", Post("users"));
Controller()(injectable(Signups, [Users]));

test(
  "an injected repository joins the transaction, and listeners follow the commit",
  needsPostgres,
  async () => {
    const server = await startPostgres();
    try {
      for (const Adapter of Object.values(adapters)) await registerOn(Adapter, server.url);
    } finally {
      await server.stop();
    }
  },
);

async function registerOn(Adapter, url) {
  const [sent, indexed] = [[], []];
  class Search {
    constructor(repository) {
      // It is slow, so it needs the database after the app has begun to close.
      this.index = afterCommit(async (email) => {
        await sleep(100);
        indexed.push([await repository.countBy({ email }), currentContext().requestId]);
      });
    }
  }
  decorate(injectable(Search, [getRepositoryToken(User)]), "index", on("user.registered"));

  let lines;
  const callweave = CallweaveModule.forRootAsync({
    inject: [CallweaveBus, DataSource],
    useFactory(bus, dataSource) {
      const transport = { sendMail: async ({ subject }) => (sent.push(subject), {}) };
      const mailer = createMailer({ transport, from: "shop@example.com" });
      bus.on("user.registered", mailer.listener((to) => ({ to, subject: to, text: "Hi!" })));
      lines = logOf(bus);
      return { use: [transactional(typeormRunner(dataSource), { pointcut: "register" })] };
    },
  });
  const database = { type: "postgres", url, entities: [User], synchronize: true, dropSchema: true };
  const imports = [TypeOrmModule.forRoot(database), TypeOrmModule.forFeature([User]), callweave];
  const metadata = { imports, providers: [Users, Search], controllers: [Signups] };

  await withServer(Adapter, metadata, async ({ app, send, logged }) => {
    const answers = await Promise.all([
      send("/users", { body: { email: "ada@example.com" }, headers: { "x-request-id": "r-1" } }),
      send("/users", { body: { email: "bob@example.com", fails: true } }),
    ]);
    assert.deepEqual(answers.map(({ status }) => status), [201, 404]);
    const repository = app.get(getRepositoryToken(User));
    assert.deepEqual(await repository.find(), [{ email: "ada@example.com" }]);
    assert.ok(!isAdvised(repository) && !isAdvised(app.get(DataSource)));
    assert.deepEqual(logged, []);
  });
  assert.deepEqual([sent, indexed], [["ada@example.com"], [[1, "r-1"]]]);
  const owners = new Set(lines.map(({ message }) => message.split(".")[0]));
  assert.deepEqual([...owners].sort(), ["Search", "Signups", "Users"]);
}
