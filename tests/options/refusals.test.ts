import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import { test } from "node:test";
import { aspect } from "callweave";
import { asResult, validate, withPolicy } from "callweave/aspects";
import { auditCalls, createAuditMemory, openAuditFile, openAuditPostgres } from "callweave/audit";
import { withContext } from "callweave/context";
import { advised } from "callweave/decorators";
import { createHttp } from "callweave/http";
import { logCalls } from "callweave/log";
import { createMailer, previewTransport } from "callweave/mail";
import { snapshot } from "callweave/snapshot";
import { history, otelSpans } from "callweave/trace";

const transport = { sendMail: () => Promise.resolve({}) };
const from = "shop@example.com";
const service = () => aspect({ run() {} });

async function assertUnquoted(attempt, value, secret) {
  await assert.rejects(async () => await attempt(value), (error) => {
    assert.ok(error instanceof TypeError, `${attempt}: ${error}`);
    assert.match(error.message, /^Cannot .*, got /);
    assert.ok(!error.message.includes(secret), error.message);
    return true;
  });
}

const takingNoText = [
  (value) => snapshot(1, value),
  (value) => snapshot(1, { redact: value }),
  (value) => logCalls(service(), value),
  (value) => logCalls(service(), { slowMs: value }),
  (value) => auditCalls(service(), { store: value }),
  (value) => createAuditMemory(value),
  (value) => openAuditPostgres(value),
  (value) => createMailer(value),
  (value) => createMailer({ transport: value, from }),
  (value) => createMailer({ transport, from: value }),
  (value) => createMailer({ transport, from }).send({ to: value, subject: "Hello" }),
  (value) => withContext(value, () => {}),
  (value) => createHttp({ actor: value }),
  (value) => history({ order: value }),
  (value) => otelSpans({ tracer: value }),
  (value) => validate({ result: value }),
  (value) => withPolicy(value),
  (value) => asResult(value),
  (value) => advised({ bus: value }),
];

const takingWords = [
  (value) => logCalls(service(), { levels: { return: value } }),
  (value) => createAuditMemory({ [value]: true }),
  (value) => createAuditMemory().query({ sort: value }),
  (value) => createAuditMemory().query({ from: value }),
  (value) => createHttp({ trustedProxies: [value] }),
];

test("a refusal quotes no text that stands where none belongs", async () => {
  for (const attempt of takingNoText) {
    await assertUnquoted(attempt, "swordfish", "swordfish");
    await assertUnquoted(attempt, "smtp://shop:swordfish@127.0.0.1", "swordfish");
  }
});

test("where a word belongs, a refusal quotes a word, and no URL or key", async () => {
  for (const attempt of takingWords) {
    await assert.rejects(async () => await attempt("tyop"), /got "tyop"/);
    await assertUnquoted(attempt, "postgres://shop:swordfish@127.0.0.1/shop", "swordfish");
    await assertUnquoted(attempt, "key_4f9a7c21", "4f9a7c21");
  }
});

test("a server's URL is not taken for a path", async () => {
  const url = "postgres://shop:swordfish@127.0.0.1/shop";
  for (const attempt of [openAuditFile, previewTransport]) {
    await assertUnquoted(attempt, url, "swordfish");
    await assertUnquoted(attempt, new URL(url), "swordfish");
  }
  assert.ok(!readdirSync(".").includes("postgres:"));
});
