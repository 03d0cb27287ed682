import { createBus } from "callweave";
import { createMailer } from "callweave/mail";

const closes = process.argv[2] === "closes";
const transport = { sendMail: async ({ subject }) => console.log(subject) };
const mailer = createMailer({ transport, from: "shop@example.com" });
const alert = ({ count }) => ({ to: "ops@example.com", subject: `${count} failed` });
const bus = createBus();

bus.on("failed", mailer.throttle(alert, { windowMs: closes ? 3_600_000 : 50 }));
for (let count = 0; count < 3; count++) bus.emit("failed");
if (closes) await mailer.close();
