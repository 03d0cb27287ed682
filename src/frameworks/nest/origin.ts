// Tells the app's code from that of its packages. Nothing in the language says where a function was
// written, but Node's inspector does. It is asked within the process, and opens no port.
import type { Session } from "node:inspector";
import { createRequire } from "node:module";
import process from "node:process";
import { runInThisContext } from "node:vm";

interface Properties {
  internalProperties?: { name: string; value?: { value?: { scriptId: string } } }[];
}

const urls = /* @__PURE__ */ new WeakMap<object, string | undefined>();
const urlsOfScripts = /* @__PURE__ */ new Map<string, string>();

/** The package that holds a function's source. None in a bundle, or where nothing can be asked. */
export const packageOf = (fn: object): string | undefined =>
  urlOf(fn)?.replaceAll("\\", "/").match(/.*\/node_modules\/((?:@[^/]+\/)?[^/]+)/)?.[1];

/** As `Object`, `Map` and `EventEmitter` are. */
export const isOfRuntime = (fn: object): boolean =>
  /^function \w+\(\) \{ \[native code]/.test(Function.prototype.toString.call(fn)) ||
  !!urlOf(fn)?.startsWith("node:");

function urlOf(fn: object): string | undefined {
  if (!urls.has(fn)) urls.set(fn, inspect(fn));
  return urls.get(fn);
}

function inspect(fn: object): string | undefined {
  const session = connect();
  if (!session) return undefined;
  try {
    const script = scriptOf(fn, session);
    if (script === undefined) return undefined;
    if (!urlsOfScripts.has(script)) listScripts(session);
    return urlsOfScripts.get(script);
  } finally {
    session.disconnect();
  }
}

function connect(): Session | undefined {
  // Their inspectors answer only later, when the provider has been handed out.
  if (process.versions.deno || process.versions.bun) return undefined;
  try {
    const session: Session = new (createRequire(process.execPath)("node:inspector").Session)();
    session.connect();
    return session;
  } catch {
    // This Node was built without an inspector, or is not permitted to use it.
    return undefined;
  }
}

function ask<Answer>(session: Session, method: string, params: object = {}): Answer | undefined {
  let answer;
  session.post(method, params, (_error, result) => answer = result);
  return answer;
}

function scriptOf(fn: object, session: Session): string | undefined {
  // Under Jest, `globalThis` is not the one that the inspector sees.
  const global = runInThisContext("globalThis");
  global.callweaveInspected = fn;
  const expression = "callweaveInspected";
  const found = ask<{ result: { objectId: string } }>(session, "Runtime.evaluate", { expression });
  delete global.callweaveInspected;
  const own = { objectId: found?.result.objectId, ownProperties: true };
  return ask<Properties>(session, "Runtime.getProperties", own)?.internalProperties
    ?.find(({ name }) => name === "[[FunctionLocation]]")?.value?.value?.scriptId;
}

/** The debugger names every loaded script as it starts, and ends with the session. */
function listScripts(session: Session): void {
  session.on(
    "Debugger.scriptParsed",
    ({ params }) => urlsOfScripts.set(params.scriptId, params.url),
  );
  ask(session, "Debugger.enable");
}
