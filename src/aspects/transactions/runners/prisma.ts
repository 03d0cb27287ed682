// Each operation ends in `_executeRequest`, when it is awaited and has passed all extensions. So
// `runner.client` is the same Prisma, with the same extensions, over one that hands it to the
// transaction there. An extension of ours would not see what the others send by themselves.
import { type Callable, readSafely } from "../../../core/values.ts";
import type { Dialect, IsolationLevel } from "../mode.ts";
import { textOf } from "../statements.ts";
import { callOn, eachOf, overriding } from "./overriding.ts";
import type { Route } from "./route.ts";
import {
  createRunner,
  databaseIn,
  type DatabaseRunner,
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
}

/** The last extension of a client, which leads to those before it. */
interface Extensions {
  readonly extension: object;
  readonly previous?: Extensions;
}

interface Prisma {
  readonly _activeProvider: string;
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
}

interface Request {
  readonly model?: string;
  readonly clientMethod: string;
  readonly args: unknown;
  readonly transaction?: unknown;
}

const DIALECTS: Record<string, Dialect> = { postgresql: "PostgreSQL", sqlite: "SQLite" };

/** "repeatable read" is "RepeatableRead" there. */
const toPrisma = (level?: IsolationLevel): string | undefined =>
  level?.replace(/(?:^| )(\w)/g, (_, letter) => letter.toUpperCase());
const fromPrisma = (level?: string): IsolationLevel | undefined =>
  level?.replace(/\B[A-Z]/g, " $&").toLowerCase() as IsolationLevel | undefined;

function sqlOf({ model, clientMethod, args }: Request): string {
  if (model) return "";
  return textOf(clientMethod.endsWith("Unsafe") ? (args as unknown[])[0] : args);
}

const bareOf = (prisma: Prisma): Prisma => prisma._unroutedClient ?? prisma._originalClient;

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

function clientOf(prisma: Prisma, route: Route<Connection>): Prisma {
  const bare = bareOf(prisma);

  async function _executeRequest(this: Prisma, request: Request): Promise<unknown> {
    const send = (own?: Connection): Promise<unknown> =>
      bare._executeRequest.call(this, own ? { ...request, transaction: own.id } : request);
    if (readSafely(request.transaction, "kind") !== "batch") {
      return await route.send(sqlOf(request), send);
    }
    // The rest of the batch is out of our reach, and waits for this query.
    route.ensureOutside(
      "run a batch of the Prisma that the runner was given",
      "Extend runner.client, and use its $transaction",
    );
    return await send();
  }

  function $transaction(this: Prisma, work: Callable | PrismaPromise[], options?: Options) {
    return route.transact(
      (inner) => Array.isArray(work) ? runInOrder(work, inner) : work(clientOf(this, inner)),
      { isolation: fromPrisma(options?.isolationLevel), settings: options },
    );
  }

  const routed = Object.create(bare);
  const members = { _originalClient: routed, _unroutedClient: bare, _executeRequest, $transaction };
  Object.assign(routed, members);
  // An extended client has lost `$on`, and only an heir of it may be given one.
  const client = Object.create(extend(routed, prisma._extensions.head));
  return overriding(client, eachOf(["$on"], (key, args) => callOn(bare, key, args)));
}

function prismaDriver(prisma: Prisma): Driver<Connection> {
  const dialect = DIALECTS[prisma._activeProvider] ?? "this database";
  const bare = bareOf(prisma);
  return {
    database: bare,
    original: prisma,
    dialect,
    single: dialect === "SQLite" ? "SQLite" : undefined,
    clientOf: (route) => clientOf(prisma, route),
    query: async ({ client }, sql, values = []) => await client.$queryRawUnsafe(sql, ...values),
    transact: (work, { isolation, settings }) =>
      bare.$transaction(
        async (client) => work({ client, id: await client._createPrismaPromise((id) => id) }),
        { ...settings, isolationLevel: toPrisma(isolation) },
      ),
  };
}

/**
 * A runner for Prisma. A query of `runner.client` joins the transaction in which it is awaited.
 * Prisma ends a transaction after five seconds, unless the client's `transactionOptions` say more.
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
