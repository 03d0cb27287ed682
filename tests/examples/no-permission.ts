import { createAuditMemory } from "callweave/audit";
import { createMailer } from "callweave/mail";

createAuditMemory();
const mailer = createMailer({ transport: { sendMail: async () => ({}) }, from: "a@example.com" });
await mailer.send({ to: "b@example.com", subject: "Hello", text: "Hello" });
console.log("sent");
