// Each subject is a function that takes one input, and may have `settle`, which is timed too,
// and `tally`, which is not.
// Every line is made in full, measured in bytes and dropped, so that no terminal or disk is timed.
import { AsyncLocalStorage } from "node:async_hooks";
import { Buffer } from "node:buffer";
import { createHmac, randomUUID } from "node:crypto";
import { aspect, createBus, onCall } from "callweave";
import { validate } from "callweave/aspects";
import { auditCalls, createAuditMemory } from "callweave/audit";
import { createHttp } from "callweave/http";
import { logCalls } from "callweave/log";
import { Hono } from "hono";
import pino from "pino";
import { Logger } from "tslog";
import * as v from "valibot";

export const written = { lines: 0, bytes: 0 };
function write(line) {
  written.lines++;
  written.bytes += Buffer.byteLength(line);
}
// The default logger prints with it.
console.log = write;

const key = "a key of at least sixteen bytes";
const secretKeys = ["password", "accessToken", "secret", "token", "authorization", "apiKey"];

function tslog(settings) {
  const logger = new Logger({ type: "hidden", stack: { capture: "off" }, ...settings });
  logger.attachTransport({ format: "json", write: (_, line) => write(line) });
  return logger;
}

class Orders {
  save(order) {
    return { saved: order !== undefined };
  }
}

function advised(listen) {
  const bus = createBus({
    onError(error) {
      throw error;
    },
  });
  const orders = aspect(new Orders(), { bus });
  return Object.assign((input) => orders.save(input), listen(bus));
}

export const logged = (options) => advised((bus) => void logCalls(bus, options));
export const loggedByTslog = (options) => logged({ logger: tslog(), ...options });
export const errorsOnly = () => logged({ logger: tslog({ minLevel: "ERROR" }) });
export const emptyListener = () => advised((bus) => void onCall(bus, "*", { return() {} }));

/** `tally` counts the records, and begins a new trail so that memory stays flat. */
function audit(bus, storeOptions, options) {
  let store, undo;
  function begin() {
    store = createAuditMemory(storeOptions);
    undo = auditCalls(bus, { store, ...options });
  }
  begin();
  return {
    settle: () => bus.drain(),
    async tally() {
      written.lines += (await store.query({ limit: 1 })).total;
      undo();
      begin();
    },
  };
}

export const loggedAndAudited = (options) =>
  advised((bus) => (logCalls(bus, options), audit(bus, {}, options)));

/** tslog masks six keys, and two patterns in every string: bearer tokens and card numbers. */
export function tslogByHand(lines) {
  const regex = [/\bBearer [\w.~+/=-]+/g, /\b\d{4}(?:[ -]?\d{4}){3}\b/g];
  const logger = tslog({ mask: { keys: secretKeys, regex } });
  const orders = new Orders();
  return (order) => {
    const startedAt = performance.now();
    const result = orders.save(order);
    const durationMs = performance.now() - startedAt;
    for (let line = 0; line < lines; line++) {
      const fields = { name: "Orders", method: "save", args: { order }, result, durationMs };
      logger.info(fields, "Orders.save returned");
    }
  };
}

/** A schema that checks every field of values like `sample`. */
function schemaOf(sample) {
  if (Array.isArray(sample)) return v.array(schemaOf(sample[0]));
  if (typeof sample !== "object") return v[typeof sample]();
  return v.object(
    Object.fromEntries(Object.entries(sample).map(([name, value]) => [name, schemaOf(value)])),
  );
}

/** A controller, a service and a repository, each of which is given the whole body. */
function threeLayers(wrap) {
  const repository = wrap("Repository", { save: async (order) => ({ saved: !!order }) });
  const service = wrap("Service", { save: async (order) => await repository.save(order) });
  return wrap("Controller", { save: async (order) => await service.save(order) });
}

function serve(middleware, controller, trail) {
  const app = new Hono().use(middleware);
  app.post("/orders", async (c) => c.json(await controller.save(await c.req.json()), 201));
  const headers = {
    "content-type": "application/json",
    "user-agent": "bench/1.0",
    "x-user": "ada",
  };
  async function request(body) {
    const response = await app.request("/orders", { method: "POST", headers, body });
    if (response.status !== 201) throw new Error(await response.text());
    await response.text();
  }
  return Object.assign(request, trail);
}

export function stack(sample) {
  const bus = createBus();
  logCalls(bus, { logger: pino({ base: null }, { write }) });
  const guard = validate({ pointcut: "save", args: [schemaOf(sample)] });
  const controller = threeLayers((name, layer) =>
    aspect(layer, { name, bus, use: name === "Controller" ? [guard] : [] })
  );
  const http = createHttp({ actor: ({ header }) => header("x-user") });
  return serve(http.hono, controller, audit(bus, { key }));
}

/** The same lines and records. It masks the two paths at which it knows the secrets to be. */
export function stackByHand(sample) {
  const storage = new AsyncLocalStorage();
  const schema = schemaOf(sample);
  const redact = ["args.order.accessToken", "args.order.webhook.secret"];
  const logger = pino({ base: null, redact }, { write });
  const masked = (order) =>
    order.webhook
      ? { ...order, webhook: { ...order.webhook, secret: "***" } }
      : { ...order, accessToken: "***" };
  let trail = [];
  let previous = "";

  function record(fields) {
    const text = JSON.stringify({ time: new Date().toISOString(), ...fields, previous });
    previous = createHmac("sha256", key).update(text).digest("hex");
    trail.push(`${text.slice(0, -1)},"hash":"${previous}"}`);
  }

  const controller = threeLayers((name, layer) => ({
    async save(order) {
      const startedAt = performance.now();
      const result = await layer.save(name === "Controller" ? v.parse(schema, order) : order);
      const durationMs = performance.now() - startedAt;
      const context = storage.getStore();
      const fields = { name, method: "save", args: { order }, result, durationMs, context };
      logger.info(fields, `${name}.save returned`);
      record({ ...fields, args: { order: masked(order) } });
      return result;
    },
  }));

  function withContext(c, next) {
    const { method, path: url } = c.req;
    const [actor, userAgent] = [c.req.header("x-user"), c.req.header("user-agent")];
    const requestId = randomUUID();
    c.header("x-request-id", requestId);
    return storage.run({ actor, requestId, method, url, userAgent }, next);
  }

  return serve(withContext, controller, {
    tally() {
      written.lines += trail.length;
      trail = [];
    },
  });
}
