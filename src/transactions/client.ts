// Puts the statements of a runner's client under watch, since the runner itself cannot.
import { type Callable, isObject } from "../core/internal.ts";
import { isKnexTransaction, watchKnex } from "./knex-client.ts";
import type { Client, Scope } from "./scope.ts";
import { admit, noteRollback, refuseToEnd } from "./statements.ts";

type Members = Record<PropertyKey, unknown>;

const STATEMENT_METHODS: unknown[] = ["query", "execute", "exec", "sql", "executeSql"];

/** A statement is text, a tagged template, or an object that holds the text. */
function textOf(statement: unknown): string {
  if (Array.isArray(statement)) return statement.join(" ? ");
  const { text, sql } = Object(statement);
  return [statement, text, sql].find((each) => typeof each === "string") ?? "";
}

/** A refusal comes as a failure of the statement would. */
function sendOrReject(root: Scope, text: string, send: () => unknown): unknown {
  let isSent = false;
  try {
    return admit(root, text, () => (isSent = true, send()));
  } catch (error) {
    if (isSent) throw error;
    return Promise.reject(error);
  }
}

/** Besides promises, pg has callbacks, and objects such as cursors that it hands straight back. */
function queryOnPg(root: Scope, query: Callable, args: unknown[]): unknown {
  const text = textOf(args[0]);
  const config: Members = Object(args[0]);
  if (typeof config.submit === "function") return admit(root, text, () => query(...args), false);
  const callback = args.findLast((arg) => typeof arg === "function") ?? config.callback;
  if (typeof callback !== "function") return sendOrReject(root, text, () => query(...args));

  const values = args[1] === callback ? undefined : args[1];
  const answer = sendOrReject(root, text, () =>
    new Promise((resolve, reject) => {
      query(args[0], values, (error: unknown, result: unknown) => {
        if (error) reject(error);
        else resolve(result);
      });
    }));
  (answer as Promise<unknown>).then((result) => callback(null, result), callback as Callable);
}

function callMethod(root: Scope, client: Members, key: PropertyKey, args: unknown[]): unknown {
  const method: Callable = (...args) => (client[key] as Callable)(...args);
  const isPg = typeof client.escapeLiteral === "function";
  if (key === "query" && isPg) return queryOnPg(root, method, args);
  if (STATEMENT_METHODS.includes(key)) {
    return sendOrReject(root, textOf(args[0]), () => method(...args));
  }
  if (key === "commit" || key === "release") refuseToEnd(root);
  if (key === "rollback") {
    root.ensureOpen("roll back");
    noteRollback(root);
  }
  return method(...args);
}

/**
 * A pool lends the same client to one request after another, so each transaction gets a stand-in
 * that is of no use once it has ended. Methods run on the client itself, for its private fields.
 */
function standIn(root: Scope, client: Members): unknown {
  // A proxy may not tell another value for a member that is frozen.
  return new Proxy(Object.isFrozen(client) ? Object.create(client) : client, {
    get(_, key): unknown {
      const member = client[key];
      if (typeof member !== "function" || key === "constructor") return member;
      return new Proxy(member, { apply: (_, __, args) => callMethod(root, client, key, args) });
    },
    set: (_, key, value) => Reflect.set(client, key, value),
  });
}

/** Any other handle than knex's, or one with a method that takes SQL, is passed on as it is. */
export function watchClient(root: Scope, handle: unknown): Client {
  if (isKnexTransaction(handle)) return watchKnex(root, handle);
  if (!isObject(handle)) return { handle };
  const client = handle as Members;
  const key = ["query", "executeSql"].find((each) => typeof client[each] === "function");
  if (!key) return { handle };
  return { handle: standIn(root, client), execute: async (sql) => (client[key] as Callable)(sql) };
}
