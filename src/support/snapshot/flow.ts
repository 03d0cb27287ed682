// Carries the secrets of the calls in progress to all that they start, across each `await`.
// No `node:` import here: the log has to load in a browser.
import { sharedState } from "../../core/internal.ts";
import {
  type AsyncLocal,
  asyncLocal,
  ensureStorage,
  hasStorage,
  type StorageClass,
} from "../async-local.ts";
import { Secrets, type SecretSet } from "./echoes.ts";
import type { Settings } from "./options.ts";

/** What a call hands down to the work below it. */
export interface Flow {
  /** Of the calls around that work which have any, outermost first. */
  readonly secrets: readonly SecretSet[];
  /** The innermost call that `callweave/trace` follows. */
  readonly frame?: { readonly calleeSecrets: readonly SecretSet[] } | undefined;
}

export type FlowStorage = AsyncLocal<Flow>;

interface Host {
  AsyncLocalStorage?: StorageClass;
  process?: { getBuiltinModule?(name: string): { AsyncLocalStorage?: StorageClass } | undefined };
}

/** Of a longer chain, the outermost and the nearest half are kept. */
const maxSets = 64;

const state = /* @__PURE__ */ sharedState<{ running: SecretSet[] }>("snapshot.flow", {
  running: [],
});
const flows = /* @__PURE__ */ asyncLocal<Flow>("flow");

/** For code that imports `node:async_hooks` anyway. A storage costs nothing until its first `run`. */
export function flowStorage(Storage: StorageClass): FlowStorage {
  ensureStorage(Storage);
  return flows;
}

/** Nothing in a browser, on Node before 20.16, and on Workers without `nodejs_compat`. */
export function hostStorage(): FlowStorage | undefined {
  if (hasStorage()) return flows;
  const { process, AsyncLocalStorage } = globalThis as Host;
  const Storage = process?.getBuiltinModule?.("node:async_hooks")?.AsyncLocalStorage ??
    AsyncLocalStorage;
  return Storage && flowStorage(Storage);
}

export const currentFlow = (): Flow | undefined => flows.getStore();

/** `sets` with `added`, or `sets` itself where that adds nothing. */
export function withSecrets(sets: readonly SecretSet[], added: SecretSet): readonly SecretSet[] {
  if (!added.size || added.isCoveredBy(sets)) return sets;
  const longer = [...sets, added];
  if (longer.length > maxSets) longer.splice(maxSets / 2, 1);
  return longer;
}

/** Every secret that the work in progress must not show. */
export function currentSecrets(): readonly SecretSet[] {
  const flow = currentFlow();
  const { running } = state;
  if (!flow) return running;
  const fromCallees = flow.frame?.calleeSecrets ?? [];
  return running.length + fromCallees.length
    ? [...flow.secrets, ...fromCallees, ...running]
    : flow.secrets;
}

/** What a snapshot that is taken now starts from. */
export function secretsOfFlow({ redaction: { rules } }: Settings): Secrets {
  const sets = currentSecrets();
  return new Secrets(rules, sets.length ? sets.filter((set) => set.appliesTo(rules)) : sets);
}

/**
 * For a host with no `AsyncLocalStorage`, where nothing tells whose work is running: `sets` are
 * masked everywhere until `work` has returned, or its promise has settled.
 */
export function maskWhileRunning(sets: readonly SecretSet[], work: () => unknown): unknown {
  // A call may never end, so there is a limit. Arrays are replaced, since snapshots keep them.
  state.running = [...state.running, ...sets].slice(-16 * maxSets);
  const end = () => void (state.running = state.running.filter((set) => !sets.includes(set)));
  let isPending = false;
  try {
    const result = work();
    isPending = result instanceof Promise && result.constructor === Promise;
    if (!isPending) return result;
    // A promise may have members of its own, such as `cancel`.
    const members = Object.fromEntries(Object.entries(result as object));
    return Object.assign((result as Promise<unknown>).finally(end), members);
  } finally {
    if (!isPending) end();
  }
}
