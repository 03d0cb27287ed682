// A query extension sees each operation at the moment that it is awaited. So `runner.client` is the
// same Prisma with an extension that hands the operation to the transaction.
import type { Callable } from "../../core/internal.ts";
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

interface Prisma {
  readonly _activeProvider: string;
  _createPrismaPromise(run: (id: unknown) => unknown): PrismaPromise;
  $extends(extension: object): Prisma;
  $transaction(work: (transaction: Prisma) => unknown, options: Options): Promise<unknown>;
  $queryRawUnsafe(sql: string, ...values: unknown[]): PromiseLike<unknown[]>;
}

interface Connection {
  readonly client: Prisma;
  /** What Prisma's own promises know their transaction by. */
  readonly id: unknown;
}

interface Operation {
  readonly model?: string;
  readonly operation: string;
  readonly args: unknown;
  query(args: unknown): PrismaPromise;
}

const DIALECTS: Record<string, Dialect> = { postgresql: "PostgreSQL", sqlite: "SQLite" };

/** "repeatable read" is "RepeatableRead" there. */
const toPrisma = (level?: IsolationLevel): string | undefined =>
  level?.replace(/(?:^| )(\w)/g, (_, letter) => letter.toUpperCase());
const fromPrisma = (level?: string): IsolationLevel | undefined =>
  level?.replace(/\B[A-Z]/g, " $&").toLowerCase() as IsolationLevel | undefined;

function sqlOf({ model, operation, args }: Operation): string {
  if (model) return "";
  return textOf(operation.endsWith("Unsafe") ? (args as unknown[])[0] : args);
}

function clientOf(prisma: Prisma, route: Route<Connection>): Prisma {
  function $allOperations(operation: Operation): Promise<unknown> {
    const query = operation.query(operation.args);
    return route.send(sqlOf(operation), (own) => own ? query.requestTransaction(own.id) : query);
  }

  function $transaction(this: Prisma, work: Callable | PrismaPromise[], options?: Options) {
    return route.transact(async (inner) => {
      // A client that was extended further keeps its extensions, and follows the transaction too.
      if (!Array.isArray(work)) return await work(this === client ? clientOf(prisma, inner) : this);
      const results = [];
      for (const query of work) results.push(await query.requestTransaction(inner.connection!.id));
      return results;
    }, { isolation: fromPrisma(options?.isolationLevel), settings: options });
  }

  // An extended client has lost `$on`, and only an heir of it may be given one.
  const client = Object.create(
    prisma.$extends({ query: { $allOperations }, client: { $transaction } }),
  );
  return overriding(client, eachOf(["$on"], (key, args) => callOn(prisma, key, args)));
}

function prismaDriver(prisma: Prisma): Driver<Connection> {
  const dialect = DIALECTS[prisma._activeProvider] ?? "this database";
  return {
    database: prisma,
    dialect,
    single: dialect === "SQLite" ? "SQLite" : undefined,
    clientOf: (route) => clientOf(prisma, route),
    query: async ({ client }, sql, values = []) => await client.$queryRawUnsafe(sql, ...values),
    transact: (work, { isolation, settings }) =>
      prisma.$transaction(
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
  const methods = ["$extends", "$transaction", "_createPrismaPromise"];
  return createRunner(prismaDriver(databaseIn(prisma, "a PrismaClient", methods)), options);
}
