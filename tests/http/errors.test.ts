import assert from "node:assert/strict";
import { test } from "node:test";
import { aspect } from "callweave";
import { ValidationError } from "callweave/aspects";
import {
  createHttp,
  defineErrors,
  errorHandler,
  HttpError,
  readJson,
  success,
} from "callweave/http";
import { logCalls } from "callweave/log";
import { Logger } from "tslog";
import { recordingLogger } from "./logger.ts";

const errors = defineErrors({
  Busy: { code: 1001, status: 429, message: "Try later" },
  Missing: { code: 1002, status: 404, message: (id) => `There is no ${id}` },
});

async function answer(options, error) {
  const { lines, logger } = recordingLogger();
  const handler = createHttp({ logger, ...options }).wrap(() => Promise.reject(error));
  const response = await handler(
    new Request("http://localhost/", { headers: { "x-request-id": "r1" } }),
  );
  return { status: response.status, headers: response.headers, body: await response.json(), lines };
}

test("a catalogue gives classes, which logCalls takes for expected", async () => {
  const error = new errors.Missing(7, { cause: "why", data: { id: 7 } });
  assert.ok(error instanceof errors.Missing && error instanceof HttpError);
  assert.ok(!(error instanceof errors.Busy));
  assert.deepEqual([error.name, errors.Missing.name, error.cause], ["Missing", "Missing", "why"]);
  assert.deepEqual((await answer({}, error)).body, {
    code: 1002,
    msg: "There is no 7",
    data: { id: 7 },
  });
  const busy = await answer({}, new errors.Busy({ headers: { "retry-after": "5" } }));
  assert.deepEqual([busy.status, busy.headers.get("retry-after")], [429, "5"]);

  const { lines, logger } = recordingLogger();
  const service = aspect({ find: () => Promise.reject(error) });
  logCalls(service, { logger });
  await assert.rejects(service.find());
  assert.deepEqual([lines[0].level, lines[0].expected], [30, true]);
});

test("a wrong catalogue is refused", () => {
  const entry = { code: 1, status: 400, message: "" };
  assert.throws(
    () => defineErrors({ A: entry, B: entry }),
    /error B: its code must differ from A's/,
  );
  for (
    const wrong of [
      { code: 0 },
      { code: -1 },
      { code: undefined },
      { status: 200 },
      { message: 1 },
      { msg: "" },
    ]
  ) {
    assert.throws(
      () => defineErrors({ A: { ...entry, ...wrong } }),
      /^TypeError: Cannot define the error A/,
    );
  }
});

test("success keeps falsy data, and a bad result is the server's fault", async () => {
  assert.deepEqual([success().data, success(0).data, success(false).data], [null, 0, false]);
  const error = new ValidationError([{ path: ["result"], message: "No id" }], {
    subject: "result",
  });
  const { status, body, lines } = await answer({}, error);
  assert.deepEqual([status, body.code, lines[0].level], [500, -1, 50]);
});

test("the handler of the nearest class answers, or passes", async () => {
  class Narrow extends RangeError {}
  const errorHandlers = [
    errorHandler(Error, () => ({ status: 503, code: 9, message: "Down" })),
    errorHandler(Narrow, ({ message }) => message ? new errors.Missing(message) : undefined),
    errorHandler(RangeError, () => ({ status: 422, message: "Out of range" })),
  ];
  const told = async (error) => {
    const { status, body, lines } = await answer({ errorHandlers }, error);
    return [status, body.code, lines[0].level];
  };
  assert.deepEqual(await told(new Narrow("cat")), [404, 1002, 30]);
  assert.deepEqual(await told(new Narrow()), [422, 422, 30]);
  assert.deepEqual(await told(new TypeError()), [503, 9, 50]);
});

test("a broken handler, or data that is no JSON, gives 500 and loses neither error", async () => {
  for (
    const handle of [
      () => assert.fail("broken"),
      async () => assert.fail("broken"),
      () => ({ status: 200, message: "" }),
      () => ({ status: 400, message: "", data: 1n }),
      () => ({ status: 400, message: "", headers: { a: "b\r\nc: d" } }),
    ]
  ) {
    const { body, lines } = await answer(
      { errorHandlers: [errorHandler(Error, handle)] },
      new Error("first"),
    );
    assert.deepEqual([body.code, lines.length, lines[0].error.errors[1].message], [-1, 1, "first"]);
  }
});

test("problem details follow RFC 9457", async () => {
  const plain = await answer({ problemDetails: true }, new errors.Missing(7));
  assert.equal(plain.headers.get("content-type"), "application/problem+json");
  const common = { status: 404, detail: "There is no 7", code: 1002, requestId: "r1" };
  assert.deepEqual(plain.body, { type: "about:blank", title: "Not Found", ...common });
  const options = { problemDetails: { typeBase: "https://example.com/errors/" } };
  assert.deepEqual((await answer(options, new errors.Missing(7))).body, {
    type: "https://example.com/errors/Missing",
    title: "Missing",
    ...common,
  });
  const { body } = await answer(options, new Error("disk full"));
  assert.deepEqual([body.type, body.code, body.detail], [
    "about:blank",
    -1,
    "Internal server error",
  ]);
});

test("tslog gets the error in full, and a logger that throws costs no answer", async () => {
  const records = [];
  const logger = new Logger({ type: "hidden" });
  logger.attachTransport((record) => records.push(JSON.stringify(record)));
  await answer({ logger }, new Error("disk full"));
  assert.match(records.join(), /disk full.*errors\.test/);

  const { error } = console;
  const reported = [];
  console.error = (...args) => reported.push(args[1]);
  try {
    logger.error = () => {
      throw Object.assign(new Error("no space"), { headers: { authorization: "Bearer hunter2" } });
    };
    assert.equal((await answer({ logger }, new Error())).status, 500);
  } finally {
    console.error = error;
  }
  assert.equal(reported.length, 1);
  assert.match(reported[0], /no space/);
  assert.doesNotMatch(reported[0], /hunter2/);
});

test("readJson takes UTF-8 up to its limit, and names what else it was given", async () => {
  const read = (body, headers) =>
    readJson(new Request("http://localhost/", { method: "POST", body, headers, duplex: "half" }), {
      maxBytes: 10,
    });
  const stream = (chunks, end = "close") =>
    new ReadableStream({
      pull: (out) => chunks.length ? out.enqueue(Uint8Array.from(chunks.shift())) : out[end](),
    });
  assert.equal(await read('\ufeff"é"\r\n'), "é");
  assert.equal(await read(stream([[34, 0xc3], [0xa9, 34]])), "é");
  assert.equal(await read("1234567890"), 1234567890);
  await assert.rejects(read('"ééééé"'), { status: 413 });
  await assert.rejects(read(), { status: 400, message: /empty/ });
  await assert.rejects(read(stream([[34]], "error")), { status: 400, message: /broke off/ });
  await assert.rejects(read("1", { "content-encoding": "gzip" }), { status: 415 });
  for (const encoding of ["latin1", "utf16le"]) {
    await assert.rejects(read(Buffer.from('"é"', encoding)), { status: 400, message: /UTF-8/ });
  }
});

test("long plain headers do not crowd a secret one out of the mask", async () => {
  const { lines, logger } = recordingLogger();
  const plain = Array.from({ length: 20 }, (_, index) => [`a${index}`, "x".repeat(9000)]);
  const headers = [...plain, ["authorization", "Bearer the-s3cret"]];
  const handler = createHttp({ logger }).wrap(() => Promise.reject(new Error("Not the-s3cret")));
  await handler(new Request("http://localhost/", { headers }));
  assert.equal(lines[0].error.message, "Not ***");
});
