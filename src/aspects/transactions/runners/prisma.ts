// Prisma 7, with the private members that `Prisma` lists below, and its driver adapters.
// Each operation ends in `_executeRequest`, when it is awaited and has passed all extensions, and we
// hand it to the transaction there. An extension of ours would not see what the others send.
import { sharedState } from "../../../core/internal.ts";
import { type Callable } from "../../../core/values.ts";
import { surviveLostConnections } from "../../../support/errors/mod.ts";
import { patchMethods } from "../../../support/patch.ts";
import { clearTimeout, setTimeout } from "../../../support/host/mod.ts";
import { maxTimerMs } from "../../../support/options/mod.ts";
import type { Dialect, IsolationLevel } from "../mode.ts";
import { textOf } from "../statements.ts";
import { callOn, eachOf, originalsOf, overriding, patch } from "./overriding.ts";
import type { Route } from "./route.ts";
import {
  createRunner,
  databaseIn,
  type DatabaseRunner,
  dialectIn,
  type Driver,
  type RunnerOptions,
} from "./runner.ts";

/** A `PrismaClient`, with or without extensions, by its shape. */
export interface PrismaDatabase {
  readonly $extends: unknown;
  readonly $transaction: unknown;
}

interface PrismaPromise extends PromiseLike<unknown> {
  /** Starts it in that transaction, as `$transaction` does with an array. */
  requestTransaction(id: unknown): PromiseLike<unknown>;
}

interface Options {
  readonly isolationLevel?: string;
  readonly maxWait?: number;
  readonly timeout?: number;
}

interface AdapterFactory {
  readonly adapterName: string;
  /** Only that of pg shows the settings of its pool. */
  readonly config?: { readonly max?: number };
  connect(): Promise<object>;
}

interface AdapterTransaction {
  readonly client: { query(sql: string): Promise<unknown>; end(): Promise<void> };
  performIO(query: { sql: string }): Promise<unknown>;
}

/** The last extension of a client, which leads to those before it. */
interface Extensions {
  readonly extension: object;
  readonly previous?: Extensions;
}

interface Prisma {
  readonly _activeProvider: string;
  readonly _engineConfig: {
    readonly adapter?: AdapterFactory;
    readonly transactionOptions: Options;
  };
  readonly _extensions: { readonly head?: Extensions };
  /** What `$extends` builds on. */
  readonly _originalClient: Prisma;
  /** Only what we have put in that place has it. */
  readonly _unroutedClient?: Prisma;
  _createPrismaPromise(run: (id: unknown) => unknown): PrismaPromise;
  _executeRequest(request: Request): Promise<unknown>;
  $extends(extension: object): Prisma;
  $transaction(work: (transaction: Prisma) => unknown, options: Options): Promise<unknown>;
  $queryRawUnsafe(sql: string, ...values: unknown[]): PromiseLike<unknown[]>;
}

interface Connection {
  readonly client: Prisma;
  /** What Prisma's own promises know their transaction by. */
  readonly id: unknown;
  /** Lets the transaction last at least that long from now. */
  extend(timeoutMs: number): void;
}

interface Request {
  readonly model?: string;
  readonly clientMethod: string;
  readonly args: unknown;
  readonly transaction?: unknown;
}

const DIALECTS: Record<string, Dialect> = {
  postgresql: "PostgreSQL",
  mysql: "MySQL",
  sqlite: "SQLite",
};
const METHODS = ["_executeRequest", "$transaction"];

/** "repeatable read" is "RepeatableRead" there. */
const toPrisma = (level?: IsolationLevel): string | undefined =>
  level?.replace(/(?:^| )(\w)/g, (_, letter) => letter.toUpperCase());
const fromPrisma = (level?: string): IsolationLevel | undefined =>
  level?.replace(/\B[A-Z]/g, " $&").toLowerCase() as IsolationLevel | undefined;

function sqlOf({ model, clientMethod, args }: Request): string {
  if (model) return "";
  return textOf(clientMethod.endsWith("Unsafe") ? (args as unknown[])[0] : args);
}

const rootOf = (prisma: Prisma): Prisma => prisma._unroutedClient ?? prisma._originalClient;

const extend = (prisma: Prisma, last?: Extensions): Prisma =>
  last ? extend(prisma, last.previous).$extends(last.extension) : prisma.$extends({});

async function runInOrder(queries: PrismaPromise[], route: Route<Connection>): Promise<unknown[]> {
  if (!queries.every((query) => typeof query?.requestTransaction === "function")) {
    throw new TypeError(
      "Cannot run the client's transaction: its array must hold only Prisma's own queries. " +
        "Do not await them first",
    );
  }
  const results = [];
  for (const query of queries) results.push(await query.requestTransaction(route.connection!.id));
  return results;
}

/** The members of a client that lead to `route`. */
function routedMembers(root: Prisma, route: Route<Connection>): object {
  const bare = originalsOf(root, METHODS);
  return {
    _executeRequest(this: Prisma, request: Request): Promise<unknown> {
      return route.send(
        sqlOf(request),
        (own) =>
          bare._executeRequest!.call(this, own ? { ...request, transaction: own.id } : request),
      );
    },

    $transaction(this: Prisma, work: Callable | PrismaPromise[], options?: Options) {
      const isInner = route.root !== undefined;
      return route.transact((inner) => {
        if (isInner && options?.timeout) inner.connection!.extend(options.timeout);
        return Array.isArray(work) ? runInOrder(work, inner) : work(clientOf(this, inner));
      }, { isolation: fromPrisma(options?.isolationLevel), settings: options });
    },
  };
}

function clientOf(prisma: Prisma, route: Route<Connection>): Prisma {
  const root = rootOf(prisma);
  const routed = Object.create(root);
  const members = { _originalClient: routed, _unroutedClient: root };
  Object.assign(routed, members, routedMembers(root, route));
  // An extended client has lost `$on`, and only an heir of it may be given one.
  const client = Object.create(extend(routed, prisma._extensions.head));
  return overriding(client, eachOf(["$on"], (key, args) => callOn(root, key, args)));
}

/** What each adapter's transactions need from us, by the adapter's name. */
const ADAPTER_FIXES: Record<string, (transaction: AdapterTransaction) => void> = {
  // It would put a connection back in the pool whose COMMIT or ROLLBACK has timed out.
  "@prisma/adapter-pg"(transaction): void {
    const { performIO, client } = transaction;
    transaction.performIO = (query) =>
      performIO.call(transaction, query).catch(async (error) => {
        if (/^(?:COMMIT|ROLLBACK)$/.test(query.sql)) {
          await client.query("ROLLBACK").catch(() => client.end());
        }
        throw error;
      });
  },
  // It prepares every statement, and MySQL cannot prepare those about a savepoint.
  "@prisma/adapter-mariadb"(transaction): void {
    const { performIO } = transaction;
    const asText = Object.create(transaction, {
      mariadbOptions: { value: { useTextProtocol: true } },
    });
    transaction.performIO = (query) =>
      performIO.call(
        /^(?:savepoint|release|rollback) /i.test(query.sql) ? asText : transaction,
        query,
      );
  },
};

const fixedAdapters = /* @__PURE__ */ sharedState(
  "transactions.prismaAdapters",
  /* @__PURE__ */ new WeakMap<object, Promise<void>>(),
);

/**
 * Prisma keeps its adapter private, and may have connected already. So the fix goes on the adapter's
 * class, which we get from a second adapter that never connects.
 */
function fixAdapter(factory: AdapterFactory | undefined): Promise<void> | undefined {
  const fix = factory && ADAPTER_FIXES[factory.adapterName];
  if (!fix) return;
  const Factory = factory.constructor;
  async function fixClass(): Promise<void> {
    const spare: AdapterFactory = Reflect.construct(Factory, [{ getConnection() {} }]);
    const prototype = Object.getPrototypeOf(await spare.connect());
    patchMethods(prototype, ["startTransaction"], async (start, adapter, args) => {
      surviveLostConnections(callOn(adapter, "underlyingDriver", []));
      const transaction = await start.apply(adapter, args) as AdapterTransaction;
      fix!(transaction);
      return transaction;
    });
  }
  if (!fixedAdapters.has(Factory)) fixedAdapters.set(Factory, fixClass());
  return fixedAdapters.get(Factory);
}

/** Rejects when the time is up. Prisma's own timer could not be extended for an inner transaction. */
function withTimeout(timeoutMs: number, work: (extend: Connection["extend"]) => Promise<unknown>) {
  let timer: ReturnType<typeof setTimeout> | undefined;
  let deadline = 0;
  return new Promise((resolve, reject) => {
    function extend(ms: number): void {
      if (performance.now() + ms <= deadline) return;
      deadline = performance.now() + ms;
      const message = `Cannot go on in an expired transaction: its timeout was ${ms} ms. ` +
        `Raise timeout in Prisma's transactionOptions`;
      clearTimeout(timer);
      const expire = (): void => reject(Object.assign(new Error(message), { code: "P2028" }));
      timer = setTimeout(expire, Math.min(ms, maxTimerMs));
    }
    extend(timeoutMs);
    work(extend).then(resolve, reject);
  }).finally(() => clearTimeout(timer));
}

function prismaDriver(prisma: Prisma): Driver<Connection> {
  const root = rootOf(prisma);
  const { adapter, transactionOptions } = root._engineConfig;
  const name = adapter?.adapterName;
  const provider = name === "@prisma/adapter-d1" ? "D1" : prisma._activeProvider;
  const dialect = dialectIn("Prisma", DIALECTS, provider);
  const bare: Prisma = Object.assign(Object.create(root), originalsOf(root, METHODS));
  const optionOf = (settings: Options | undefined, key: "maxWait" | "timeout"): number =>
    settings?.[key] ?? transactionOptions[key]!;
  return {
    database: root,
    original: prisma,
    dialect,
    single: dialect === "SQLite" ? "SQLite" : undefined,
    limits: ({ settings }) => ({
      size: name === "@prisma/adapter-pg" ? adapter!.config?.max ?? 10 : undefined,
      timeoutMs: optionOf(settings, "maxWait"),
    }),
    clientOf: (route) => clientOf(prisma, route),
    takeOver(route): void {
      const members = routedMembers(root, route);
      patch(root, METHODS, () => members);
    },
    query: async ({ client }, sql, values = []) => await client.$queryRawUnsafe(sql, ...values),

    async transact(work, { isolation, settings }): Promise<void> {
      async function run(client: Prisma): Promise<unknown> {
        const id = await client._createPrismaPromise((id) => id);
        return withTimeout(optionOf(settings, "timeout"), (extend) => work({ client, id, extend }));
      }
      await fixAdapter(adapter);
      const isolationLevel = toPrisma(isolation);
      // Accelerate runs the transaction on a server, which has limits of its own.
      await bare.$transaction(run, {
        ...settings,
        isolationLevel,
        ...adapter && { timeout: maxTimerMs },
      });
    },
  };
}

/**
 * A runner for Prisma. A query joins the transaction in which it is awaited. Transactions time out
 * after five seconds, unless the client's `transactionOptions` say otherwise.
 *
 * @example
 * ```ts
 * import { prismaRunner, transactional } from "callweave/transactions";
 *
 * export function setUp<Prisma extends { $extends: unknown; $transaction: unknown }>(prisma: Prisma) {
 *   const runner = prismaRunner(prisma);
 *   return { db: runner.client, inTransaction: transactional(runner) };
 * }
 * ```
 */
export function prismaRunner<Database extends PrismaDatabase>(
  prisma: Database,
  options?: RunnerOptions,
): DatabaseRunner<Database> {
  const methods = ["$extends", "$transaction", "_createPrismaPromise", "_executeRequest"];
  return createRunner(prismaDriver(databaseIn(prisma, "a PrismaClient", methods)), options);
}
