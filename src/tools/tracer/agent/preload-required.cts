// What `--require` names. It is CommonJS, which any Node or Deno that a command starts can load,
// even one that is too old, or lacks a permission, to go on to the agent.
// Keep preload-required.cjs, the copy for JSR, in step with it.
const { isMainThread, parentPort } = require("node:worker_threads");

// Node's thread for load hooks runs preloads too, and is the only worker that has no port.
if (isMainThread || parentPort) {
  try {
    require(`./preload${__filename.endsWith(".cts") ? ".ts" : ".js"}`);
  } catch (error) {
    const [cause] = String((error as Error).message).split("\n");
    console.error(`callweave: process ${process.pid} is not traced: ${cause}`);
  }
}
