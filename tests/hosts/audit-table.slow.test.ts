import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer } from "node:http";
import { json } from "node:stream/consumers";
import { test } from "node:test";
import { PGlite } from "@electric-sql/pglite";
import { bundle, recent, withWorker } from "./workerd.ts";

/** Serves a PGlite as a database over HTTP, which all the requests of a Worker can share. */
async function withDatabase(use) {
  const database = await PGlite.create();
  const server = createServer(async (request, response) => {
    const { text, values } = await json(request);
    response.end(JSON.stringify({ rows: (await database.query(text, values)).rows }));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  try {
    await use(`http://127.0.0.1:${server.address().port}`);
  } finally {
    server.close().closeAllConnections();
    await database.close();
  }
}

test("an audit table goes on after requests have ended amid an append and a prune", async () => {
  const code = await bundle("stalled-worker.ts");
  await withDatabase((url) =>
    withWorker({ code, date: recent, flags: ["nodejs_compat"] }, async ({ ask }) => {
      await ask(`/open?${url}`);
      await ask("/abandonAppend");
      assert.deepEqual(await ask("/append?first"), { types: ["first"], ok: true });
      await ask("/abandonPrune");
      assert.deepEqual(await ask("/append?second"), { types: ["first", "second"], ok: true });
    })
  );
});
