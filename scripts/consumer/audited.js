import { aspect } from "callweave";
import { auditCalls, openAuditFile } from "callweave/audit";
import { Cart } from "./cart.js";

const cart = aspect(new Cart());
const store = await openAuditFile("audit.jsonl");
auditCalls(cart, { store });
cart.add("A-7");
await store.close();
