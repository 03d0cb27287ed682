export { defaultQueueBytes, heapLimit } from "../byte-budget.ts";
