import { join } from "node:path";
import { createAuditMemory, openAuditFile } from "callweave/audit";
import { inTemporaryFolder } from "../support/runtime.ts";
import { closingAfter, testContract } from "./contract.ts";

testContract("memory", (use) => closingAfter(use, createAuditMemory), { persists: false });

testContract(
  "file",
  (use) =>
    inTemporaryFolder((folder) =>
      closingAfter(use, (options) => openAuditFile(join(folder, "new/folder/audit.jsonl"), options))
    ),
);

testContract(
  "rotating file",
  (use) =>
    inTemporaryFolder((folder) =>
      closingAfter(
        use,
        (options) =>
          openAuditFile(join(folder, "audit.jsonl"), { rotate: { maxBytes: 10_000 }, ...options }),
      )
    ),
);
