// A small program for each of some real packages, of different styles. Each prints its results.
export const programs = {
  "acorn": `import { parse } from "acorn";
    const source = "class A { #b = /[a-z]+/u; async *c({ d = 1 }) { for (const e of d) yield \`\${e}\`; } }";
    console.log(JSON.stringify(parse(source, { ecmaVersion: 2022 })));`,
  "ajv": `import Ajv from "ajv";
    const validate = new Ajv({ allErrors: true }).compile({
      type: "object", required: ["id"],
      properties: { id: { type: "integer" }, tags: { type: "array", items: { enum: ["a", "b"] } } },
    });
    console.log(validate({ id: 1 }), validate({ tags: ["c"] }), validate.errors);`,
  "bluebird": `import Bluebird from "bluebird";
    const total = Bluebird.map([1, 2, 3], (n) => Bluebird.delay(n, n * 2), { concurrency: 2 });
    console.log(await total.reduce((sum, n) => sum + n), await Bluebird.reject(7).catch((n) => n));`,
  "cockatiel":
    `import { circuitBreaker, ConsecutiveBreaker, handleAll, retry, wrap } from "cockatiel";
    const breaker = circuitBreaker(handleAll, { halfOpenAfter: 9, breaker: new ConsecutiveBreaker(5) });
    const policy = wrap(retry(handleAll, { maxAttempts: 3 }), breaker);
    console.log(await policy.execute(({ attempt }) => attempt < 2 ? Promise.reject(new Error()) : attempt));`,
  "express": `import express from "express";
    const app = express().get("/users/:id", (request, response) => response.json(request.params));
    const server = app.listen(0, "127.0.0.1", async () => {
      const response = await fetch(\`http://127.0.0.1:\${server.address().port}/users/7\`);
      console.log(response.status, await response.text());
      server.close();
    });`,
  "hono": `import { Hono } from "hono";
    const app = new Hono().use(async (_, next) => await next())
      .get("/users/:id", (context) => context.json(context.req.param()));
    for (const path of ["/users/7", "/none"]) console.log(await (await app.request(path)).text());`,
  "immutable": `import Immutable from "immutable";
    const map = Immutable.fromJS({ a: [3, 1, 2] }).updateIn(["a"], (list) => list.sort().push(4));
    console.log(map.toJS(), Immutable.Range(0, Infinity).filter((n) => n % 2).take(3).toSet().toArray());`,
  "knex": `import knex from "knex";
    const query = knex({ client: "pg" })("users").join("orders", "users.id", "orders.user_id");
    console.log(query.whereIn("id", [1, 2]).orderBy("name").limit(5).toString());`,
  "kysely": `import * as k from "kysely";
    const db = new k.Kysely({ dialect: {
      createAdapter: () => new k.PostgresAdapter(), createDriver: () => new k.DummyDriver(),
      createQueryCompiler: () => new k.PostgresQueryCompiler() } });
    const query = db.selectFrom("users").select("id").where("age", ">", 18);
    console.log(query.compile().sql, await query.execute());`,
  "p-queue": `import PQueue from "p-queue";
    const queue = new PQueue({ concurrency: 2 });
    for (const name of ["active", "completed", "next", "idle"]) queue.on(name, () => console.log(name));
    for (const n of [1, 2, 3, 4]) {
      queue.add(async () => console.log("run", n), { priority: n % 2 }).then(() => console.log("then", n));
    }
    await queue.onIdle();
    console.log("end");`,
  "rxjs": `import { firstValueFrom, map, mergeMap, of, range, toArray } from "rxjs";
    console.log(await firstValueFrom(range(1, 4).pipe(mergeMap((n) => of(n, -n)), map(String), toArray())));`,
  "semver": `import semver from "semver";
    console.log(semver.maxSatisfying(["1.1.0", "1.9.2", "3.0.1-rc.1"], "^1.2.0 || ~3.0"));
    console.log(semver.inc("1.2.3", "prerelease", "beta"), semver.subset("^1.2", ">=1"), semver.coerce("v2").raw);`,
  "zod": `import { z } from "zod";
    const user = z.object({ email: z.email(), age: z.number().int().min(18).optional() });
    console.log(user.parse({ email: "a@example.com" }), (await user.safeParseAsync({ age: 3 })).error.issues);`,
};
