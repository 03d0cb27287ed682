import { createServer } from "node:net";
import nodemailer from "nodemailer";
import PostalMime from "postal-mime";
import { SMTPServer } from "smtp-server";

/** An error that makes the server answer with `code`, to throw from a hook of `startSmtp`. */
export const reply = (code, text = "Refused") =>
  Object.assign(new Error(text), { responseCode: code });

/**
 * Starts a real SMTP server on loopback: `{ port, options, transport, mails, waitFor, close }`.
 *
 * - `transport` is a nodemailer transport to it; `options` builds another, in any process.
 * - `mails` holds what it accepted, parsed by postal-mime, with `raw`, `sender` and `recipients`.
 * - `waitFor(count)` resolves to `mails` once there are that many.
 * - The hooks `onConnect()`, `onAuth({ username, password })`, `onRecipient(address)` and
 *   `onMail(mail)` may be async, and refuse by throwing a `reply(451)`.
 */
export async function startSmtp({ port = 0, onConnect, onAuth, onRecipient, onMail } = {}) {
  const mails = [];
  let waiters = [];
  const answer = (done, work) =>
    Promise.resolve().then(work).then((value) => done(null, value), done);

  const server = new SMTPServer({
    disabledCommands: onAuth ? ["STARTTLS"] : ["STARTTLS", "AUTH"],
    allowInsecureAuth: true,
    disableReverseLookup: true,
    closeTimeout: 100,
    onConnect: (_session, done) => answer(done, async () => void await onConnect?.()),
    onAuth: (auth, _session, done) =>
      answer(done, async () => {
        await onAuth(auth);
        return { user: auth.username };
      }),
    onRcptTo: ({ address }, _session, done) =>
      answer(done, async () => void await onRecipient?.(address)),
    onData(stream, { envelope }, done) {
      const chunks = [];
      stream.on("data", (chunk) => chunks.push(chunk)).on("end", () =>
        answer(done, async () => {
          const raw = Buffer.concat(chunks);
          const mail = {
            ...await PostalMime.parse(raw),
            raw: raw.toString(),
            sender: envelope.mailFrom.address,
            recipients: envelope.rcptTo.map(({ address }) => address),
          };
          await onMail?.(mail);
          mails.push(mail);
          waiters = waiters.filter((isDone) => !isDone());
        }));
    },
  });
  // The handler stays: a client that is killed in mid-mail raises an error on the server.
  await new Promise((done, fail) => server.on("error", fail).listen(port, "127.0.0.1", done));

  const options = { host: "127.0.0.1", port: server.server.address().port, name: "localhost" };
  const transport = nodemailer.createTransport({ ...options });
  return {
    port: options.port,
    options,
    transport,
    mails,
    waitFor: (count) =>
      new Promise((done) => {
        const isDone = () => mails.length >= count && (done(mails), true);
        if (!isDone()) waiters.push(isDone);
      }),
    close() {
      transport.close();
      return new Promise((done) => server.close(done));
    },
  };
}

/** Calls `use` with a server from `startSmtp(hooks)`, and stops it afterwards. */
export async function withSmtp(hooks, use) {
  const smtp = await startSmtp(hooks);
  try {
    return await use(smtp);
  } finally {
    await smtp.close();
  }
}

/** Starts a mail server that is down: it hangs up on everyone. `{ transport, options, close }` */
export async function startBrokenSmtp() {
  const server = createServer((socket) => socket.on("error", () => {}).destroy());
  await new Promise((done) => server.listen(0, "127.0.0.1", done));
  const options = { host: "127.0.0.1", port: server.address().port, name: "localhost" };
  return {
    options,
    transport: nodemailer.createTransport({ ...options }),
    close: () => new Promise((done) => server.close(done)),
  };
}
