import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { generatePrismaClient } from "../support/prisma.ts";
import { root } from "../support/runtime.ts";

const program = `
import { prismaRunner } from "callweave/transactions";
import { expectType } from "../../tests/types/assert.ts";
import type { PrismaClient } from "./generated/client.ts";

declare const prisma: PrismaClient;
const extended = prisma.$extends({ client: { answer: () => 42 } });
expectType<PrismaClient>()(prismaRunner(prisma).client);
expectType<number>()(await prismaRunner(prisma).client.item.count());
expectType<typeof extended>()(prismaRunner(extended).client);
// @ts-expect-error: no such model
prismaRunner(prisma).client.user;
`;

test("the client has the type of a generated PrismaClient", () =>
  generatePrismaClient("tests/transactions/schema.prisma", (folder) => {
    const file = join(folder, "check.ts");
    writeFileSync(file, program);
    const { status, stderr } = spawnSync("deno", ["check", file], { cwd: root, encoding: "utf8" });
    assert.equal(status, 0, stderr);
  }).then(() => {}));
