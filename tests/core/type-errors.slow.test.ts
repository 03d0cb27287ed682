import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { besideDependencies } from "../copies/sources.ts";
import { root } from "../support/runtime.ts";

const mistakes = [
  ['before(users, "regster", () => {})', /NoMethodMatches<"regster", Users>/],
  ['before(users, "fnid*", () => {})', /NoMethodMatches<"fnid\*", Users>/],
  ['before(users, ["register", "cuont"], () => {})', /NoMethodMatches<"cuont", Users>/],
  ['onCall(users, "fnid*", { start() {} })', /NoMethodMatches<"fnid\*", Users>/],
  ['advise(users, { pointcut: "fnid*", before() {} })', /NoMethodMatches<"fnid\*", Users>/],
  ['advise(users, { pointcut: "count", around: () => "many" })', /'string' .* type 'number'/],
  ['advise(users, { pointcut: "count", befor() {} })', /Did you mean to write 'before'/],
  ['before(users, "count", async () => {})', /would make a sync method async/],
  ['createBus<{ "user.added": 1 }>().on("usr.*", () => {})', /no event matches this glob/],
];

test("a type error names the mistake, and never says never", () =>
  besideDependencies((folder) => {
    const lines = [
      'import { advise, before, createBus, onCall } from "callweave";',
      "declare const users: Users;",
      "interface Users { register(): Promise<number>; findAll(): string[]; count(): number }",
    ];
    writeFileSync(
      join(folder, "wrong.ts"),
      [...lines, ...mistakes.map(([code]) => code)].join("\n"),
    );
    const settings = { extends: join(root, "tsconfig.json"), include: ["wrong.ts"] };
    writeFileSync(join(folder, "tsconfig.json"), JSON.stringify(settings));
    const { stdout } = spawnSync(join(root, "node_modules/.bin/tsc"), ["-p", folder], {
      encoding: "utf8",
    });
    const errors = stdout.split(/^(?=\S)/m);
    assert.equal(errors.length, mistakes.length, stdout);
    mistakes.forEach(([, message], index) => assert.match(errors[index], message));
    assert.doesNotMatch(stdout, /type 'never'/);
  }));
