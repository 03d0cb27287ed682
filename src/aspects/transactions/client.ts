// Puts the statements of a runner's client under watch, since the runner itself cannot.
import { type Callable, isClass, isObject } from "../../core/values.ts";
import { sharedState } from "../../core/internal.ts";
import { rawQueryOf } from "./hand-made.ts";
import { isKnexTransaction, watchKnex } from "./knex-client.ts";
import type { Client, Scope } from "./scope.ts";
import {
  type Admit,
  admitTo,
  noteRollback,
  refuseToEnd,
  sendOrReject,
  textOf,
} from "./statements.ts";

type Members = Record<PropertyKey, unknown>;

const STATEMENT_METHODS: unknown[] = ["query", "execute", "exec", "sql", "executeSql"];

/** Besides promises, pg has callbacks, and objects such as cursors that it hands straight back. */
export function queryOnPg(admit: Admit, query: Callable, args: unknown[]): unknown {
  const text = textOf(args[0]);
  const config: Members = Object(args[0]);
  if (typeof config.submit === "function") return admit(text, () => query(...args), "cursor");
  const callback = args.findLast((arg) => typeof arg === "function") ?? config.callback;
  if (typeof callback !== "function") return sendOrReject(admit, text, () => query(...args));

  const values = args[1] === callback ? undefined : args[1];
  const answer = sendOrReject(admit, text, () =>
    new Promise((resolve, reject) => {
      query(args[0], values, (error: unknown, result: unknown) => {
        if (error) reject(error);
        else resolve(result);
      });
    }));
  (answer as Promise<unknown>).then((result) => callback(null, result), callback as Callable);
}

function callMethod(
  root: Scope,
  client: Members,
  key: PropertyKey,
  method: Callable,
  args: unknown[],
): unknown {
  const isPg = typeof client.escapeLiteral === "function";
  if (key === "query" && isPg) return queryOnPg(admitTo(root), method, args);
  if (STATEMENT_METHODS.includes(key)) {
    return sendOrReject(admitTo(root), textOf(args[0]), () => method(...args));
  }
  // With a name, these methods are about a savepoint or a lock.
  if (typeof args[0] === "string") return method(...args);
  if (key === "commit" || key === "release") refuseToEnd(root);
  if (key === "rollback") {
    root.ensureOpen("roll back");
    noteRollback(root);
  }
  return method(...args);
}

/** A method of a client, and what a stand-in gives in its place. */
interface Method {
  readonly original: Callable;
  readonly watched: Callable;
  /** Calls now reach it through a wrapper of the user's, which is watched instead. */
  isReplaced: boolean;
}

const originals = /* @__PURE__ */ sharedState(
  "transactions.originals",
  new WeakMap<Callable, Callable>(),
);

/**
 * A pool lends the same client to one request after another, so each transaction gets a stand-in
 * that is of no use once it has ended. Methods run on the client itself, for its private fields.
 */
export function standIn(root: Scope, connection: object): unknown {
  const client = connection as Members;
  const methods = new Map<PropertyKey, Method>();

  function watch(key: PropertyKey, original: Callable): Method {
    const send: Callable = (...args) => Reflect.apply(original, client, args);
    const watched = new Proxy(original, {
      apply(_, __, args): unknown {
        if (method.isReplaced) return send(...args);
        const result = callMethod(root, client, key, send, args);
        return result === client ? proxy : result;
      },
    });
    const method = { original, watched, isReplaced: false };
    methods.set(key, method);
    originals.set(watched, original);
    return method;
  }

  /** What to store under `key`. It stays on the client, and so must outlast this transaction. */
  function replacing(key: PropertyKey, value: unknown): unknown {
    const method = methods.get(key);
    if (method) method.isReplaced = true;
    methods.delete(key);
    return originals.get(value as Callable) ?? value;
  }

  // A proxy may not tell another value for a member that is frozen.
  const proxy: unknown = new Proxy(Object.isFrozen(client) ? Object.create(client) : client, {
    get(_, key): unknown {
      const member = client[key];
      if (typeof member !== "function" || key === "constructor" || isClass(member)) return member;
      const known = methods.get(key);
      return (known?.original === member ? known : watch(key, member as Callable)).watched;
    },
    set: (_, key, value) => Reflect.set(client, key, replacing(key, value)),
    defineProperty(_, key, descriptor): boolean {
      if ("value" in descriptor) descriptor.value = replacing(key, descriptor.value);
      return Reflect.defineProperty(client, key, descriptor);
    },
  });
  return proxy;
}

/** What a hand-made runner gave. Any other than knex's, or one that takes SQL, stays as it is. */
export function watchClient(root: Scope, handle: unknown): Client {
  const askOrm = rawQueryOf(handle);
  // An ORM's statements pass us by, so only the server can say that one of them has failed.
  root.hasUnheardStatement = askOrm !== undefined;

  if (isKnexTransaction(handle)) return watchKnex(root, handle);
  if (!isObject(handle)) return { handle };
  const client = handle as Members;
  const key = ["query", "executeSql"].find((each) => typeof client[each] === "function");
  if (!key) return { handle, ask: askOrm };
  return { handle: standIn(root, client), execute: async (sql) => (client[key] as Callable)(sql) };
}
