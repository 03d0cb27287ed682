import { async, sync, unadvised } from "./advice.js";
import { crowd, emit, listener } from "./events.js";
import { audit, log, quiet } from "./records.js";
import { request, setup } from "./setup.js";

export const scenarios = {
  sync,
  async,
  unadvised,
  emit,
  listener,
  quiet,
  log,
  audit,
  crowd,
  setup,
  request,
};
