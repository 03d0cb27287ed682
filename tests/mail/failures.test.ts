import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { inspect } from "node:util";
import nodemailer from "nodemailer";
import { inTemporaryFolder } from "../support/runtime.ts";
import { reply, withSmtp, withTokenEndpoint } from "../support/smtp.ts";
import { failureOf, hello, mailerOn } from "./setup.ts";

/** Whether a failure that comes every time is "retried" or "final". */
async function fateOn(transport, mail = hello) {
  const error = await failureOf(mailerOn(transport, { maxAttempts: 2 }).mailer.send(mail));
  assert.equal(error.permanent, error.attempts === 1);
  return error.permanent ? "final" : "retried";
}

const replies = [
  ["sender", 421, "4.3.2 Shutting down", "retried"],
  ["sender", 451, "4.3.0 Local error", "retried"],
  ["sender", 452, "4.3.1 Out of space", "retried"],
  ["sender", 455, "Cannot take the parameters", "retried"],
  ["sender", 503, "5.5.1 Bad sequence", "retried"],
  ["sender", 530, "5.7.0 Log in first", "final"],
  ["sender", 550, "5.4.5 Daily quota exceeded", "retried"],
  ["sender", 552, "5.3.4 Too big", "final"],
  ["sender", 553, "5.1.8 Bad sender", "final"],
  ["sender", 555, "5.5.4 Unknown parameter", "final"],
  ["recipient", 450, "4.2.0 Greylisted", "retried"],
  ["recipient", 450, "5.7.1 Soft bounce", "retried"],
  ["recipient", 452, "4.2.2 Mailbox full", "retried"],
  ["recipient", 452, "4.5.3 Too many recipients", "retried"],
  ["recipient", 550, "4.7.1 Try later", "retried"],
  ["recipient", 550, "5.1.1 No such user", "final"],
  ["recipient", 550, "5.4.1 Access denied", "final"],
  ["recipient", 550, "5.4.3 Directory server failure", "retried"],
  ["recipient", 550, "4.3.2.1 is listed", "final"],
  ["recipient", 551, "5.1.6 Moved", "final"],
  ["recipient", 552, "5.2.2 Mailbox full", "final"],
  ["recipient", 552, "Mailbox full", "final"],
  ["recipient", 556, "5.1.10 Null MX", "final"],
  ["message", 451, "4.7.1 Try later", "retried"],
  ["message", 552, "5.3.1 Mail system full", "retried"],
  ["message", 552, "5.3.4 Too big", "final"],
  ["message", 554, "5.4.2 Bad connection", "retried"],
  ["message", 554, "5.4.6 Routing loop", "final"],
  ["message", 554, "5.7.1 Spam", "final"],
  ["login", 432, "4.7.12 Password transition", "retried"],
  ["login", 454, "4.7.0 Temporary failure", "retried"],
  ["login", 534, "5.7.9 Too weak", "final"],
  ["login", 535, "5.7.8 Wrong password", "final"],
];

test("a reply is retried or final by its code and its enhanced status", () => {
  const refuseAt = (step, name) => {
    const [at, code, text] = replies[parseInt(name)];
    if (at === step) throw reply(code, text);
  };
  return withSmtp({
    onAuth: ({ username }) => refuseAt("login", username),
    onSender: (address) => refuseAt("sender", address),
    onRecipient: (address) => refuseAt("recipient", address),
    onMail: ({ sender }) => refuseAt("message", sender),
  }, async ({ options }) => {
    const found = await Promise.all(replies.map(async ([step, code, text], index) => {
      const address = `${index}@example.com`;
      const auth = { user: address, pass: "hunter2" };
      const transport = nodemailer.createTransport({ ...options, auth });
      return [step, code, text, await fateOn(transport, { ...hello, from: address, to: address })];
    }));
    assert.deepEqual(found, replies);
  });
});

test("nodemailer's codes are retried or final, and the error keeps each", async () => {
  const fates = {
    retried: "ECONNECTION ETIMEDOUT ESOCKET EDNS ETLS EPROTOCOL ESTREAM EABORT EOAUTH2 EMAXLIMIT " +
      "ESENDMAIL ESES EPROXY EFETCH ERR_SSL_TLSV13_ALERT_CERTIFICATE_REQUIRED",
    final: "EREQUIRETLS EENVELOPE EMESSAGE EOTP EAUTH ENOAUTH EMAXRECIPIENTS ECONFIG EFILEACCESS " +
      "EURLACCESS ERR_ACCESS_DENIED",
  };
  for (const [fate, codes] of Object.entries(fates)) {
    for (const code of codes.split(" ")) {
      const transport = {
        sendMail: () => Promise.reject(Object.assign(new Error("No"), { code })),
      };
      assert.equal(await fateOn(transport), fate, code);
      assert.equal((await failureOf(mailerOn(transport).mailer.send(hello))).code, code);
    }
  }
});

test("a code is kept when it is a number, or is on the cause as with fetch", async () => {
  for (
    const [thrown, code] of [
      [{ code: 429 }, "429"],
      [new TypeError("fetch failed", { cause: { code: "ECONNRESET" } }), "ECONNRESET"],
    ]
  ) {
    const { mailer } = mailerOn({ sendMail: () => Promise.reject(thrown) });
    assert.equal((await failureOf(mailer.send(hello))).code, code);
  }
});

test("a transport that wraps nodemailer may overrule a reply", () =>
  withSmtp({
    onRecipient(address) {
      throw reply(parseInt(address));
    },
  }, async ({ transport }) => {
    const contrary = {
      sendMail: (mail) =>
        transport.sendMail(mail).catch(({ code, response, responseCode, permanent }) =>
          Promise.reject({ code, response, responseCode, permanent: !permanent })
        ),
    };
    const fates = [451, 550].map((code) => fateOn(contrary, { ...hello, to: `${code}@a.example` }));
    assert.deepEqual(await Promise.all(fates), ["final", "retried"]);
  }));

function onAuth({ accessToken }) {
  if (accessToken !== "good-token") throw reply(535);
}

/** Sends one mail through a server that wants a token, while the endpoint gives these answers. */
const sendWithToken = ({ options }, answers, change = {}) =>
  withTokenEndpoint(answers, (auth) => {
    const transport = nodemailer.createTransport({ ...options, auth: { ...auth, ...change } });
    return mailerOn(transport, { maxAttempts: 2 }).mailer.send(hello);
  });

test("a token endpoint that fails once is asked again", () =>
  withSmtp({ onAuth }, async (smtp) => {
    const answers = [
      [503, "<h1>Service Unavailable</h1>"],
      [503, ""],
      [503, { error: "temporarily_unavailable" }],
      [503, { error: { code: 503, status: "UNAVAILABLE" } }],
      [500, { error: "server_error", error_description: "invalid_grant table is locked" }],
      [429, { message: "Slow down" }],
      [502, "null"],
      "hang up",
    ];
    await Promise.all(answers.map((answer) => sendWithToken(smtp, [answer])));
    assert.equal(smtp.mails.length, answers.length);
  }));

test("so is the program's own source of tokens", () =>
  withSmtp({ onAuth }, async (smtp) => {
    const failures = [new Error("The vault is sealed")];
    const provisionCallback = (_user, _renew, done) => done(failures.pop(), "good-token");
    await sendWithToken(smtp, [], { provisionCallback });
    assert.equal(smtp.mails.length, 1);
  }));

test("a refused grant, or no way to get a token, is final", () =>
  withSmtp({ onAuth }, (smtp) =>
    Promise.all([
      [[[400, { error: "invalid_grant", error_description: "Revoked" }]], {}, /invalid_grant/],
      [[[401, { error: "invalid_client" }]], {}, /invalid_client/],
      [[[400, { error: "unauthorized_client" }]], {}, /unauthorized_client/],
      [[], { refreshToken: undefined }, /Can't create new access token/],
      [[], { serviceClient: "shop" }, /"privateKey"/],
      [[], { serviceClient: "shop", privateKey: "none" }, /Can't generate token/],
    ].map(async ([answers, change, message]) => {
      const error = await failureOf(sendWithToken(smtp, answers, change));
      assert.match(error.message, message);
      assert.deepEqual([error.code, error.permanent, error.attempts], ["EAUTH", true, 1]);
    }))));

test("no token from the endpoint's answer gets into the error", () =>
  withSmtp({ onAuth }, (smtp) =>
    Promise.all([
      [[200, "t0k5ecret"], /token endpoint did not answer with JSON$/],
      [[503, { error: "busy", error_description: "refresh-5ecret" }], /busy: \*\*\*$/],
    ].map(async ([answer, message]) => {
      const error = await failureOf(sendWithToken(smtp, [answer, answer]));
      assert.ok(!inspect(error).includes("5ecret"), inspect(error));
      assert.match(error.message, message);
      assert.deepEqual([error.code, error.permanent], ["EAUTH", false]);
    }))));

/** A sendmail that notes its last argument in the file `log`, and exits with `status`. */
function sendmailIn(folder, status) {
  const [path, log] = [join(folder, `sendmail-${status}`), join(folder, `log-${status}`)];
  const script = `cat >/dev/null; shift 3; echo "$@" >>"${log}"; exit ${status}`;
  writeFileSync(path, `#!/bin/sh\n${script}\n`, { mode: 0o755 });
  return { log, transport: nodemailer.createTransport({ sendmail: true, path }) };
}

test(
  "sendmail's exit status says whether to try again",
  { skip: process.platform === "win32" },
  () =>
    inTemporaryFolder(async (folder) => {
      for (
        const [status, fate] of [[75, "retried"], [71, "retried"], [67, "final"], [78, "final"]]
      ) {
        assert.equal(await fateOn(sendmailIn(folder, status).transport), fate, `status ${status}`);
      }
    }),
);

test(
  "an address that sendmail cannot take fails alone",
  { skip: process.platform === "win32" },
  () =>
    inTemporaryFolder(async (folder) => {
      const { log, transport } = sendmailIn(folder, 0);
      const to = ["a@example.com", "-b@example.com", "c@example.com"];
      const error = await failureOf(mailerOn(transport).mailer.send({ ...hello, to }));
      assert.deepEqual([error.rejected, error.attempts], [[to[1]], 1]);
      assert.deepEqual(readFileSync(log, "utf8").trim().split(/\s/).sort(), [to[0], to[2]]);
    }),
);

const secretMail = {
  to: "ada@example.com",
  subject: "Code 918273",
  text: "Open /reset/tok-5ecret-77 now",
};
const auth = { user: "shop", pass: "hunter2-pass" };

async function cleanFailure(transport) {
  const error = await failureOf(mailerOn(transport, { maxAttempts: 1 }).mailer.send(secretMail));
  const shown = inspect(error, { depth: null, showHidden: true });
  for (const secret of ["918273", "5ecret", auth.pass, btoa(auth.pass)]) {
    assert.ok(!shown.includes(secret), shown);
  }
  return error;
}

test("a server that quotes the password does not get it into the error", () => {
  const onAuth = ({ password }) => {
    throw reply(535, `5.7.8 Wrong: ${password} ${btoa(password)}`);
  };
  return withSmtp({ onAuth }, async ({ options }) => {
    const error = await cleanFailure(nodemailer.createTransport({ ...options, auth }));
    assert.match(error.message, /answered the login with 535 5\.7\.8$/);
    assert.deepEqual([error.code, error.permanent], ["EAUTH", true]);
  });
});

test("nor does one that quotes it later, with credentials from a URL", () => {
  const onRecipient = () => {
    throw reply(550, `No relaying for ${auth.pass}`);
  };
  return withSmtp({ onAuth() {}, onRecipient }, async ({ port }) => {
    const url = `smtp://shop:${auth.pass}@127.0.0.1:${port}`;
    const error = await cleanFailure(nodemailer.createTransport(url));
    assert.match(error.message, /550 No relaying for \*\*\*$/);
  });
});

test("a server that quotes the body does not get it into the error", () => {
  const onMail = ({ subject, text }) => {
    throw reply(554, `5.7.1 Spam: ${subject} ${text}`);
  };
  return withSmtp({ onMail }, async ({ transport }) => {
    assert.match((await cleanFailure(transport)).message, /answered the message with 554 5\.7\.1$/);
  });
});

test("another transport's error keeps its reason, but not the mail, its fields or its cause", async () => {
  const failing = (make) => ({ sendMail: (outgoing) => Promise.reject(make(outgoing)) });
  for (
    const [make, message] of [
      [(sent) => Object.assign(new Error("HTTP 502", { cause: sent }), { auth }), /: HTTP 502$/],
      [(sent) => new Error(`Bad text: ${sent.text.slice(5, 25)}`), /withheld/],
      [(sent) => new Error(`Bad subject: ${sent.subject}`), /withheld/],
      [() => new Error(`No smtp://shop:${auth.pass}@host`), /No smtp:\/\/\*\*\*@host$/],
      [() => new Error(`one\r\n\x1btwo${"!".repeat(1000)}`), /: one two!{200,300}…$/],
    ]
  ) assert.match((await cleanFailure(failing(make))).message, message);
});
