import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { promisify } from "node:util";
import { build, stop } from "esbuild";
import { addPackage, newProject } from "./installed.ts";

const portable = `
const { aspect, createBus } = require("callweave");
const { logCalls } = require("callweave/log");
const { tslogger } = require("callweave/tslog");
const bus = createBus();
bus.on("greeted", (name) => console.log("heard " + name));
logCalls(bus, { logger: tslogger({ type: "json" }) });
aspect({ greet: (name) => bus.emit("greeted", name) }, { bus, name: "Door" }).greet("ada");
`;

// These reach the other packages that have both formats, or only CommonJS.
const forServers = `
const { createHttp } = require("callweave/http");
const { createMailer, html } = require("callweave/mail");
createHttp({ trustedProxies: ["10.0.0.0/8"] });
const transport = { sendMail: async (mail) => console.log(mail.text) };
createMailer({ transport, from: "shop@example.com" })
  .send({ to: "ada@example.com", html: html\`<p>Tea &amp; cake</p>\` });
`;

const bundlers = {
  async esbuild(entry, outfile, platform) {
    await build({ entryPoints: [entry], outfile, bundle: true, platform }).finally(stop);
  },
  async webpack(entry, outfile, platform) {
    const { default: webpack } = await import("webpack");
    const stats = await promisify(webpack)({
      entry,
      mode: "production",
      optimization: { minimize: false },
      target: platform === "node" ? "node" : "webworker",
      output: { path: join(outfile, ".."), filename: "bundle.cjs" },
    });
    assert.deepEqual(stats.toJson().errors, []);
  },
};

const asModule = (code) => code.replace(/const (\{.*\}) = require\((".*")\)/g, "import $1 from $2");

const programs = [["CommonJS", "main.cjs", (code) => code], ["ES module", "main.mjs", asModule]];

for (const [name, bundle] of Object.entries(bundlers)) {
  for (const platform of ["node", "browser"]) {
    for (const [format, main, convert] of programs) {
      test(`${name} bundles the ${format} build for ${platform}, and the bundle runs`, async () => {
        const folder = newProject();
        addPackage(folder);
        const [entry, outfile] = [main, "bundle.cjs"].map((file) => join(folder, file));
        writeFileSync(entry, convert(platform === "node" ? portable + forServers : portable));
        await bundle(entry, outfile, platform);
        // The bundle must hold all that it needs.
        rmSync(join(folder, "node_modules"), { recursive: true });
        const printed = execFileSync("node", [outfile], { encoding: "utf8" });
        assert.match(printed, /^heard ada$/m);
        assert.match(printed, /^\{"message":"Door\.greet returned"/m);
        if (platform === "node") assert.match(printed, /^Tea & cake$/m);
      });
    }
  }
}
