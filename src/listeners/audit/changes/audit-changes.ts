import * as v from "valibot";
import { currentTransactions, type Transaction } from "../../../aspects/transactions/internal.ts";
import type { Aspect, Call, Outcome, Pointcut } from "../../../core/mod.ts";
import type { AspectOf, CallOf, ResultOf } from "../../../core/types/signature.ts";
import { isPromiseLike } from "../../../core/values.ts";
import { currentContext } from "../../../support/context/mod.ts";
import { tellsOfAbort } from "../../../support/errors/mod.ts";
import { check, optionsOf, satisfying, unchecked } from "../../../support/options/mod.ts";
import { type MaskedCall, settingsFor } from "../../../support/snapshot/internal.ts";
import { andThen, attempt } from "../../../support/values.ts";
import { attachChanges, type DescribeChanges } from "../call-changes.ts";
import { asOwnWork, isOwnWork } from "../own-work.ts";
import { type Copy, copyOf } from "./copy.ts";
import { describeChanges } from "./describe.ts";

type AnyCall = Call & { readonly result?: unknown };

/** Typed by the pointcut where the aspect is given to `advise` with an object. */
type CallToRead<T, P> = [keyof T] extends [never] ? AnyCall
  : [CallOf<T, P>] extends [never] ? AnyCall
  : CallOf<T, P> & { readonly result?: ResultOf<T, P> };

/** The options of {@link auditChanges}. */
export interface AuditChangesOptions<T = object, P = Pointcut> {
  /** The methods that change something. */
  readonly pointcut: P;
  /**
   * Returns the thing that the call changes, or nothing if it does not exist. After a successful
   * call, `call.result` is set.
   */
  read(call: NoInfer<CallToRead<T, P>>): unknown;
  /** A label, shown by `explain`. Default: `"auditChanges"`. */
  readonly name?: string;
  /** As in `Aspect`. */
  readonly required?: boolean;
}

/** What one run of `read` came to. */
type Reading = Outcome<Copy | undefined>;

/** What is known of one call's changes so far. */
interface Comparison {
  /** Those in which `before` was read. */
  readonly transactions: readonly Transaction[];
  before?: Reading;
  after?: Reading;
  /** The method threw, and left nothing to compare. */
  isVoid?: boolean;
}

const labelOf = (call: Call): string => `${call.name}.${String(call.method)}`;

const refusal = (call: Call, why: string): TypeError =>
  new TypeError(`Cannot audit the changes of ${labelOf(call)}: ${why}`);

const isRolledBack = (transaction: Transaction): boolean => transaction.isRolledBack;

/**
 * An aspect that adds `changes` to a call's audit record, by comparing what `read` returns before
 * and after the method. If `read` fails, the call goes on and the record has `changesError`.
 *
 * @remarks It is the innermost advice, so it reads inside the call's transaction, with validated
 * arguments. Values are masked after they are compared, so a changed password shows as changed. The
 * calls that `read` makes are not audited.
 *
 * @throws a `TypeError` from a call that nothing listens to, or if `read` is async and the method
 * is not.
 *
 * @example
 * ```ts
 * import { advise, aspect } from "callweave";
 * import { auditCalls, auditChanges, createAuditMemory } from "callweave/audit";
 *
 * const prices = new Map([["tea", { price: 10 }]]);
 * const shop = aspect({ reprice: (item: string, price: number) => void prices.set(item, { price }) });
 * const store = createAuditMemory();
 * auditCalls(shop, { store });
 * advise(shop, auditChanges({ pointcut: "reprice", read: ({ args }) => prices.get(args[0]) }));
 *
 * shop.reprice("tea", 12);
 * console.log((await store.query()).records[0]?.changes); // [ { path: [ "price" ], from: 10, to: 12 } ]
 * ```
 */
export function auditChanges<T extends object = object, const P extends Pointcut = Pointcut>(
  options: AuditChangesOptions<T, P>,
): AspectOf<T, P> & Aspect;
export function auditChanges(options: AuditChangesOptions): Aspect {
  const schema = optionsOf({
    // With no default, since "*" would read twice around every lookup.
    pointcut: satisfying((pointcut) => !!pointcut, "must select the methods that change something"),
    read: v.function(),
    ...unchecked(["name", "required"]),
  });
  check("audit changes", schema, options);
  const { name = "auditChanges", pointcut, required } = options;
  const comparisons = new WeakMap<object, Comparison>();

  /** Never fails, and gives a promise only if `read` does. */
  function read(call: Call, result?: unknown): Reading | Promise<Reading> {
    let reading!: Reading | Promise<Reading>;
    void asOwnWork(() =>
      reading = attempt(
        () => andThen(options.read({ ...call, args: [...call.args], result }), copyOf),
        (value) => ({ ok: true, value }),
        (error) => ({ ok: false, error }),
      ) as typeof reading
    );
    return reading;
  }

  function around(call: Call, proceed: () => unknown): unknown {
    if (isOwnWork(currentContext(), false)) return proceed();
    const { event } = call;
    if (!event) throw refusal(call, "nothing records the call. Select it with auditCalls too");
    // A retry goes on from what the last attempt left, unless that was rolled back.
    const earlier = comparisons.get(event);
    if (earlier?.before && !earlier.transactions.some(isRolledBack)) {
      earlier.after = undefined;
      return proceed();
    }
    const comparison: Comparison = { transactions: currentTransactions() };
    comparisons.set(event, comparison);
    attachChanges(call, comparisons, describer(labelOf(call), comparison));
    const before = read(call);
    if (!isPromiseLike(before)) {
      comparison.before = before as Reading;
      return proceed();
    }
    return (before as Promise<Reading>).then((reading) => {
      comparison.before = reading;
      const result = proceed();
      if (isPromiseLike(result)) return result;
      throw refusal(call, "read is async, and the method is not. Make the method async");
    });
  }

  function after(call: Call, outcome: Outcome): unknown {
    const comparison = call.event && comparisons.get(call.event);
    if (!comparison?.before) return;
    const { before, transactions } = comparison;
    const isAbortedBy = (error: unknown) => tellsOfAbort(error) || transactions.some(isRolledBack);
    if (!before.ok) {
      // The read ended the transaction. Its error says why, and a retry goes by that error's code.
      if (!outcome.ok && isAbortedBy(outcome.error)) throw before.error;
      return;
    }
    // A method that throws may have done half of its work.
    return andThen(read(call, outcome.ok ? outcome.value : undefined), (reading) => {
      comparison.after = reading;
      // With no result, `read` cannot find what was created, so finding nothing proves nothing.
      comparison.isVoid = !outcome.ok &&
        (reading.ok ? (before.value ?? reading.value) === undefined : isAbortedBy(reading.error));
    });
  }

  return { name, pointcut, required, order: Infinity, around, after };
}

function describer(label: string, comparison: Comparison): DescribeChanges {
  return (masking, call) => {
    const { before, after, isVoid } = comparison;
    try {
      if (before?.ok === false) throw before.error;
      if (!before || !after) {
        throw new Error(
          `Cannot tell what ${label} changed: the call ended before its changes were read`,
        );
      }
      if (isVoid) return {};
      if (!after.ok) throw after.error;
      const { secrets } = call as MaskedCall;
      return { changes: describeChanges(before.value, after.value, settingsFor(masking), secrets) };
    } catch (error) {
      return { changesError: call.snapshot(error, "error") ?? "read failed" };
    }
  };
}
