import { async, reach, sync, unadvised } from "./advice.js";
import { churn, crowd, emit, listener, topics, undo } from "./events.js";
import { cache, cacheRows, metrics } from "./ready-made.js";
import { audit, log, quiet } from "./records.js";
import { request, setup } from "./setup.js";
import { idle, rewriting, wovenAsync, wovenSync } from "./weaving.js";

export const scenarios = {
  sync,
  async,
  reach,
  unadvised,
  emit,
  topics,
  churn,
  undo,
  listener,
  quiet,
  log,
  audit,
  cache,
  cacheRows,
  metrics,
  crowd,
  setup,
  request,
  idle,
  wovenSync,
  wovenAsync,
  rewriting,
};
