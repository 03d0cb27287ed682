// One register() call gives a log line, an audit record and a welcome mail. Run it with `npm start`.
import { aspect, before, createBus, onCall } from "callweave";
import { auditCalls, openAuditFile } from "callweave/audit";
import { withContext } from "callweave/context";
import { logCalls } from "callweave/log";
import { createMailer, html, type MailTransport, previewTransport } from "callweave/mail";
import { tslogger } from "callweave/tslog";

/** It knows nothing of logging, auditing or mail. */
class UserService {
  #count = 0;

  async register(email: string, password: string) {
    if (password.length < 6) throw new RangeError("A password needs 6 characters or more");
    return { id: ++this.#count, email };
  }
}

const bus = createBus({ onError: (error) => console.log(`onError: ${error}`) });
const users = aspect(new UserService(), { bus });

// Advice takes part in the call.
before(users, "register", ({ args: [email] }) => {
  if (!email.includes("@")) throw new RangeError("An email address needs an @");
});

// Listeners are only told about it.
logCalls(bus, { logger: tslogger() });

const store = await openAuditFile(".callweave/audit.jsonl");
auditCalls(bus, { store });

let isMailDown = false;
const preview = previewTransport(".callweave/mail", {
  onWrite: (path) => console.log(`Mail: ${path}`),
});
const transport: MailTransport = {
  sendMail: (mail) =>
    isMailDown ? Promise.reject(new Error("connection refused")) : preview.sendMail(mail),
};
const mailer = createMailer({ transport, from: "shop@example.com", maxAttempts: 2 });
onCall(users, "register", {
  return: mailer.listener(({ result }) => ({
    to: result.email,
    subject: "Welcome",
    html: html`<p>Welcome, ${result.email}!</p>`,
  })),
});

await withContext({ actor: "sign-up form" }, () => users.register("first@example.com", "hunter2"));
await bus.drain();
const { records } = await store.query({ sort: "-sequence", limit: 1 });
for (const { actor, method, args } of records) {
  console.log(`Audit: ${actor} called ${method} with ${JSON.stringify(args)}`);
}
console.log(`Audit: the chain is ${(await store.verify()).ok ? "verified" : "BROKEN"}`);

console.log("\nNow mail is down.");
isMailDown = true;
const user = await users.register("second@example.com", "hunter2");
console.log(`The call still succeeded: user ${user.id}`);
await bus.drain();
await store.close();
