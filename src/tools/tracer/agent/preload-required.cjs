// preload-required.cts as JavaScript, for the npm package that JSR makes. JSR compiles no CommonJS,
// and copies this file as it is.
const { isMainThread, parentPort } = require("node:worker_threads");

if (isMainThread || parentPort) {
  try {
    require("./preload.js");
  } catch (error) {
    const [cause] = String(error.message).split("\n");
    console.error(`callweave: process ${process.pid} is not traced: ${cause}`);
  }
}
