// An app with default options and a 256 MB heap, whose mail server stops reading and never answers:
//   npx tsx bench/stalled-mail.ts [node] [deno] [bun] [words in the name of a load]
// Each load gets a process of its own, which must serve every call, report every mail that it
// refuses, and still hold all the others. Bun has no limit on its heap, so there only the figures tell.
import { execFile } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import process from "node:process";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { buildSync } from "esbuild";
import { SMTPServer } from "smtp-server";

const MiB = 2 ** 20;
/** The default maxPendingBytes, and room for the runtime's own growth and five open connections. */
const LIMIT = 72 * MiB;
const root = fileURLToPath(new URL("..", import.meta.url));
const commands = {
  node: ["node", "--max-old-space-size=256", "--expose-gc"],
  deno: [
    join(root, "node_modules/.bin/deno"),
    "run",
    "--allow-all",
    "--no-config",
    "--v8-flags=--max-old-space-size=256,--expose-gc",
  ],
  bun: [join(root, "node_modules/.bin/bun")],
};
const named = process.argv.slice(2).filter((word) => word in commands);
const wanted = process.argv.slice(2).filter((word) => !(word in commands)).join(" ");

// Each call gets a text of `size` bytes that is its own. `burst` calls are made without a pause.
// The transport has its own copies of the mails that it is sending, which `limit` allows for.
const loads = [
  {
    name: "10,000 mails of 100 kB, in one burst",
    mail: "text",
    calls: 10_000,
    size: 1e5,
    burst: 1e4,
  },
  { name: "the same as HTML, rendered async", mail: "html", calls: 10_000, size: 1e5 },
  { name: "100,000 small mails", mail: "text", calls: 100_000, size: 100 },
  { name: "small mails cut from 100 kB events", mail: "excerpt", calls: 12_000, size: 1e5 },
  { name: "mails to 1,000 recipients", mail: "crowd", calls: 150, size: 100 },
  { name: "digests of 1 MB events", mail: "digest", calls: 3000, size: 1e6, burst: 10 },
  { name: "attachments of 20 MB", mail: "file", calls: 30, size: 2e7, burst: 1, limit: 4 * LIMIT },
  { name: "texts of 20 MB", mail: "text", calls: 30, size: 2e7, burst: 1, limit: 4 * LIMIT },
  {
    name: "previews of 20 MB, onWrite stalls",
    mail: "text",
    calls: 30,
    size: 2e7,
    burst: 1,
    limit: 2 * LIMIT,
    isPreview: true,
  },
].filter(({ name }) => name.includes(wanted));
if (!loads.length) throw new Error(`No runtime or load is called "${wanted}"`);

const program = `
import { Buffer } from "node:buffer";
import process from "node:process";
import { setImmediate as turn, setTimeout as sleep } from "node:timers/promises";
import nodemailer from "nodemailer";
import { aspect, createBus, onCall } from "./mod.ts";
import { withContext } from "./src/support/context/mod.ts";
import { createMailer, previewTransport, trustedHtml } from "./src/listeners/mail/mod.ts";

const { port, folder, mail, calls, size, burst = 100, isPreview } = JSON.parse(process.argv[2]);
const seen = { served: 0, rendered: 0, refused: 0, kept: 0, unexpected: [] };
let stalledPreviews = 0;
const real = isPreview
  ? previewTransport(folder, { onWrite: () => (stalledPreviews++, new Promise(() => {})) })
  : nodemailer.createTransport({ host: "127.0.0.1", port, name: "localhost" });

// Once the memory is measured the stall is lifted, to count the mails that were kept.
let isOver = false;
const stalled = [];
const sendMail = (mail) =>
  new Promise((done, fail) => {
    seen.kept++;
    if (isOver) return done();
    stalled.push(done);
    real.sendMail(mail).catch(fail);
  });
// Bun has no limit on its heap for the default to follow.
const maxPendingBytes = globalThis.Bun && 64 * 2 ** 20;
const mailer = createMailer({ transport: { sendMail }, from: "shop@example.com", maxPendingBytes });
const bus = createBus({
  onError: (error) => error.code === "EQUEUEFULL" ? seen.refused++ : seen.unexpected.push(error.message),
});

const base = () => (seen.rendered++, { to: "ada@example.com", subject: "Hello" });
const crowd = Array.from({ length: 1000 }, (_, index) => "reader-" + index + "@example.com");
const excerpt = ({ args: [text] }) => ({ ...base(), subject: text.slice(0, 40), text: text.slice(0, 200) });
const listener = mail === "digest"
  ? mailer.throttle(({ events }) => excerpt(events[0]), { windowMs: 0 })
  : mailer.listener({
    text: ({ args: [text] }) => ({ ...base(), text }),
    html: async ({ args: [text] }) => ({ ...base(), html: trustedHtml("<p>" + text + "</p>"), text: "See the HTML" }),
    file: ({ args: [content] }) => ({ ...base(), attachments: [{ filename: "a", content }] }),
    crowd: ({ args: [text] }) => ({ ...base(), bcc: crowd, text }),
    excerpt,
  }[mail]);
const orders = aspect({ place: (text) => text.length }, { bus, name: "Orders" });
onCall(orders, "place", { return: listener });

async function inUse() {
  for (let round = 0; round < 3; round++) {
    globalThis.Bun ? Bun.gc(true) : gc();
    await sleep(30);
  }
  const { heapUsed, external } = process.memoryUsage();
  return globalThis.Bun ? heapUsed : heapUsed + external;
}

const source = Buffer.alloc(size, "A line of an order.\\n");
const before = await inUse();
for (let call = 1; call <= calls; call++) {
  source.write(String(call));
  const context = { actor: "user-" + call, requestId: crypto.randomUUID() };
  if (withContext(context, () => orders.place(source.toString("utf8"))) === size) seen.served++;
  if (call % burst === 0) await (mail === "digest" ? sleep(1) : turn());
}
await sleep(500);
while (isPreview && stalledPreviews < stalled.length) await sleep(50);
const held = await inUse() - before;

isOver = true;
for (const done of stalled) done();
await mailer.close();
await bus.drain();
console.log(JSON.stringify({ ...seen, held }));
process.exit();
`;

const server = new SMTPServer({
  disabledCommands: ["STARTTLS", "AUTH"],
  disableReverseLookup: true,
  socketTimeout: 3_600_000,
  closeTimeout: 100,
  onData() {},
});
await new Promise((done) => server.on("error", () => {}).listen(0, "127.0.0.1", done));
const { port } = server.server.address();
const folder = mkdtempSync(join(tmpdir(), "callweave-bench-"));
const outfile = join(folder, "app.mjs");

async function run(runtime, load) {
  const [command, ...flags] = commands[runtime];
  const task = JSON.stringify({ ...load, port, folder });
  const { stdout, stderr, signal, code } = await promisify(execFile)(command, [
    ...flags,
    outfile,
    task,
  ])
    .catch((error) => error);
  if (signal || code) {
    return { isOk: false, text: /out of memory/i.test(stderr) ? "out of memory" : stderr };
  }
  const { served, rendered, refused, kept, unexpected, held } = JSON.parse(stdout);
  return {
    isOk: served === load.calls && kept + refused === rendered && !unexpected.length &&
      held <= (load.limit ?? LIMIT),
    text:
      `${served} served, ${kept} kept, ${refused} refused, ${(held / MiB).toFixed(0)} MiB held` +
      (unexpected.length ? `; ${unexpected[0]}` : ""),
  };
}

try {
  const stdin = { contents: program, resolveDir: root };
  buildSync({ stdin, outfile, bundle: true, format: "esm", platform: "node" });
  for (const runtime of named.length ? named : Object.keys(commands)) {
    for (const load of loads) {
      const { isOk, text } = await run(runtime, load);
      console.log(`${runtime.padEnd(5)} ${load.name.padEnd(38)} ${text}${isOk ? "" : "  FAILED"}`);
      if (!isOk) process.exitCode = 1;
    }
  }
} finally {
  server.close();
  rmSync(folder, { recursive: true, force: true });
}
