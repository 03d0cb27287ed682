import { createServer as createHttpServer } from "node:http";
import { createServer } from "node:net";
import nodemailer from "nodemailer";
import PostalMime from "postal-mime";
import { SMTPServer } from "smtp-server";

/** An error that makes the server answer with `code`, to throw from a hook of `startSmtp`. */
export const reply = (code, text = "Refused") =>
  Object.assign(new Error(text), { responseCode: code });

const optionsFor = (server) => ({
  host: "127.0.0.1",
  port: server.address().port,
  name: "localhost",
});

/**
 * Starts a real SMTP server on loopback: `{ port, options, transport, mails, waitFor, close }`.
 *
 * - `transport` is a nodemailer transport to it; `options` builds another, in any process.
 * - `mails` holds what it accepted, parsed by postal-mime, with `raw`, `sender` and `recipients`.
 * - `waitFor(count)` resolves to `mails` once there are that many.
 * - The hooks `onConnect()`, `onAuth({ username, password, accessToken })`, `onSender(address)`,
 *   `onRecipient(address, acceptedSoFar)` and `onMail(mail)` may be async, and refuse by throwing a
 *   `reply(451)`.
 * - With `lmtp`, it speaks that protocol, and answers the message once for each recipient.
 */
export async function startSmtp(
  { port = 0, lmtp = false, onConnect, onAuth, onSender, onRecipient, onMail } = {},
) {
  const mails = [];
  let waiters = [];
  const answer = (done, work) =>
    Promise.resolve().then(work).then((value) => done(null, value), done);

  const server = new SMTPServer({
    disabledCommands: onAuth ? ["STARTTLS"] : ["STARTTLS", "AUTH"],
    lmtp,
    authMethods: ["PLAIN", "LOGIN", "XOAUTH2"],
    allowInsecureAuth: true,
    disableReverseLookup: true,
    closeTimeout: 100,
    onConnect: (_session, done) => answer(done, async () => void await onConnect?.()),
    onAuth: (auth, _session, done) =>
      answer(done, async () => {
        await onAuth(auth);
        return { user: auth.username };
      }),
    onMailFrom: ({ address }, _session, done) =>
      answer(done, async () => void await onSender?.(address)),
    onRcptTo: ({ address }, { envelope }, done) =>
      answer(done, async () => void await onRecipient?.(address, envelope.rcptTo.length)),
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

  const options = { ...optionsFor(server.server), lmtp };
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
  const options = optionsFor(server);
  return {
    options,
    transport: nodemailer.createTransport({ ...options }),
    close: () => new Promise((done) => server.close(done)),
  };
}

/**
 * Calls `use` with nodemailer's `auth` option for an OAuth2 token endpoint on loopback. It gives
 * the `answers` in turn, each a `[status, body]` or `"hang up"`, and then the token "good-token".
 */
export async function withTokenEndpoint(answers, use) {
  const granted = [200, { access_token: "good-token", expires_in: 3600 }];
  const left = [...answers];
  const server = createHttpServer((request, response) =>
    request.resume().on("end", () => {
      const answer = left.shift() ?? granted;
      if (answer === "hang up") return request.socket.destroy();
      const [status, body] = answer;
      response.writeHead(status, { connection: "close" });
      response.end(typeof body === "string" ? body : JSON.stringify(body));
    })
  );
  await new Promise((done) => server.listen(0, "127.0.0.1", done));
  try {
    return await use({
      type: "OAuth2",
      user: "shop",
      clientId: "shop-client",
      clientSecret: "client-5ecret",
      refreshToken: "refresh-5ecret",
      accessUrl: `http://127.0.0.1:${server.address().port}/token`,
    });
  } finally {
    await new Promise((done) => server.close(done));
  }
}
