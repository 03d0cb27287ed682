// Extensions of Prisma that send statements of their own.
import assert from "node:assert/strict";
import { testEach } from "../databases.ts";
import { fail, transactionOf } from "../setup.ts";

const onPrisma = { only: /^Prisma$/, poolSize: 2 };

/** The usual way to row-level security: a setting is sent in one batch with each query. */
const forTenant = (tenant) => (prisma) =>
  prisma.$extends({
    query: {
      async $queryRawUnsafe({ args, query }) {
        const setting = prisma.$executeRaw`select set_config('app.tenant', ${tenant}, true)`;
        return (await prisma.$transaction([setting, query(args)]))[1];
      },
    },
  });
const tenantOn = async (client) =>
  (await client.$queryRawUnsafe("select current_setting('app.tenant') as is"))[0].is;

testEach("an extension of the client may put a query in a batch", async ({ run, runner }) => {
  const ask = (tenant) => tenantOn(runner.client.$extends(forTenant(tenant)));
  assert.equal(await ask("a"), "a");
  assert.deepEqual(await run(() => Promise.all([ask("b"), ask("c")])), ["b", "c"]);
}, onPrisma);

testEach("a batch of the Prisma that was passed in joins too", async (app) => {
  const runner = app.makeRunner(app.database.$extends(forTenant("a")));
  assert.equal(await tenantOn(runner.client), "a");
  assert.equal(await runner(() => tenantOn(runner.client)), "a");
}, onPrisma);

testEach("what an extension sends through $parent joins", async (app) => {
  const doubling = {
    model: {
      item: {
        async create({ data: { id } }) {
          for (const each of [id, id + 1]) await this.$parent.item.create({ data: { id: each } });
        },
      },
    },
  };
  const { client } = app.makeRunner(app.database.$extends(doubling));
  const create = (id) => client.item.create({ data: { id } });
  await assert.rejects(app.run(() => create(1).then(() => fail())), /refused/);
  await app.run(() => create(3));
  assert.deepEqual(await app.rows(), [3, 4]);
}, onPrisma);

testEach("the runners of a Prisma and of its extensions share their transactions", async (app) => {
  for (const prisma of [app.database, app.runner.client]) {
    const run = transactionOf(app.makeRunner(prisma.$extends({})));
    await assert.rejects(run(() => app.insert(1).then(() => fail())), /refused/);
  }
  assert.deepEqual(await app.rows(), []);
}, onPrisma);

testEach("a batch that holds anything but queries is refused whole", async (app) => {
  const { client } = app.runner;
  const batch = client.$transaction([client.item.create({ data: { id: 1 } }), Promise.resolve()]);
  await assert.rejects(batch, /must hold only Prisma's own queries/);
  assert.deepEqual(await app.rows(), []);
}, onPrisma);
