import assert from "node:assert/strict";
import { test } from "node:test";
import { Buffer } from "node:buffer";
import { createSecretKey } from "node:crypto";
import { once } from "node:events";
import { createServer, request } from "node:http";
import { Readable } from "node:stream";
import { text } from "node:stream/consumers";
import { snapshot } from "callweave/snapshot";
import knex from "knex";

test("binary data and files are told by kind and size", () => {
  const buffer = new ArrayBuffer(8);
  assert.deepEqual(
    snapshot([Buffer.from("abc"), new Float64Array(2), buffer, new DataView(buffer)]),
    [
      { $type: "Buffer", size: 3 },
      { $type: "Float64Array", size: 16 },
      { $type: "ArrayBuffer", size: 8 },
      { $type: "DataView", size: 8 },
    ],
  );
  assert.deepEqual(
    snapshot([new Blob(["ab"]), new File(["abc"], "a.png", { type: "image/png" })]),
    [
      { $type: "Blob", size: 2 },
      { $type: "File", name: "a.png", type: "image/png", size: 3 },
    ],
  );
});

test("Request and Response keep their bodies", async () => {
  const sent = new Request("http://localhost/a?token=abc", { method: "POST", body: "in" });
  const answer = new Response("out", { status: 201 });
  assert.deepEqual(snapshot([sent, answer]), [
    { $type: "Request", method: "POST", url: "http://localhost/a?token=***" },
    { $type: "Response", status: 201 },
  ]);
  assert.deepEqual([await sent.text(), await answer.text()], ["in", "out"]);
});

test("streams and iterators are not read", async () => {
  const web = new Response("web").body;
  const node = Readable.from(["node"]);
  const generator = (function* () {
    yield 1;
  })();
  const iterator = [2].values();
  assert.deepEqual(snapshot([web, node, generator]), [
    { $type: "ReadableStream" },
    { $type: "Readable" },
    { $type: "Generator" },
  ]);
  assert.deepEqual(Object.keys(snapshot(iterator)), ["$type"]);
  assert.deepEqual([await new Response(web).text(), await text(node)], ["web", "node"]);
  assert.deepEqual([...generator, ...iterator], [1, 2]);
});

test("a promise, a lazy query and a key show only their class", () => {
  const query = knex({ client: "pg" })("users").where({ id: 1 });
  const values = [Promise.resolve(1), query, createSecretKey(Buffer.from("k")), new WeakMap()];
  for (const json of snapshot(values)) assert.deepEqual(Object.keys(json), ["$type"]);
});

test("Node's request objects are told by method and URL, and keep their bodies", async () => {
  let seen;
  const server = createServer(async (incoming, outgoing) => {
    seen = snapshot([incoming, outgoing]);
    outgoing.end(await text(incoming));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  try {
    const { port } = server.address();
    const path = "/pay?api_key=abc&n=1";
    const client = request({ host: "127.0.0.1", port, path, method: "PUT", agent: false });
    const [response] = await once(client.end("body"), "response");
    assert.equal(snapshot(client).path, "/pay?api_key=***&n=1");
    assert.equal(snapshot(response).status, 200);
    assert.equal(await text(response), "body");
    assert.deepEqual(seen, [
      { $type: "IncomingMessage", method: "PUT", url: "/pay?api_key=***&n=1" },
      { $type: "ServerResponse", status: 200 },
    ]);
  } finally {
    await new Promise((done) => server.close(done));
  }
});
