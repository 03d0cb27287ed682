// Tells a cache whether the woven function behind it has advice, which a hit would skip.
import { type Membership, wovenCode } from "../../reach/internal.ts";
import { type Method, sharedState } from "../../core/internal.ts";
import { idIn } from "../rewriter/internal.ts";
import type { Runtime } from "./runtime.ts";

/** The woven buses, outermost first. */
const memberships = /* @__PURE__ */ sharedState("weave.memberships", new Set<Membership>());

/** Has the core's `runsAdvice` count the advice of one more woven bus. Returns the undo. */
export function answerForAdvice(runtime: Runtime, membership: Membership): () => void {
  const answers = new WeakMap<object, { version: number; runsAdvice: boolean }>();
  memberships.add(membership);
  wovenCode.runsAdvice = (callee) => {
    const { fn } = callee;
    const caller = "info" in callee ? callee as Method : undefined;
    let answer = answers.get(caller ?? fn);
    if (answer?.version !== runtime.version) {
      answer = { version: runtime.version, runsAdvice: hasAdvice(runtime, fn, caller) };
      answers.set(caller ?? fn, answer);
    }
    return answer.runsAdvice;
  };
  return () => {
    memberships.delete(membership);
    if (memberships.size === 0) delete wovenCode.runsAdvice;
  };
}

function hasAdvice(runtime: Runtime, fn: object, caller: Method | undefined): boolean {
  const all = [...memberships];
  const position = all.findIndex((membership) => membership.owns(caller));
  if (caller && position >= 0) {
    // The caller is the woven function itself, so only the buses that joined later are inside.
    const infos = [caller.info, ...caller.aliases];
    return all.slice(position + 1).some((membership) => membership.advises(infos, caller.overlaps));
  }
  const site = runtime.siteWith(idIn(Function.prototype.toString.call(fn)));
  return !!site && all.some((membership) => membership.advises(site.infos, caller));
}
