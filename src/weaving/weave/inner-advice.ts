// Tells a cache whether the woven function behind it has advice, which a hit would skip.
import { type Membership, wovenCode } from "../../reach/internal.ts";
import { type Method, sharedState } from "../../core/internal.ts";
import type { Runtime } from "./runtime.ts";
import type { Site } from "./site.ts";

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
      answer = { version: runtime.version, runsAdvice: hasAdvice(runtime.sites, fn, caller) };
      answers.set(caller ?? fn, answer);
    }
    return answer.runsAdvice;
  };
  return () => {
    memberships.delete(membership);
    if (memberships.size === 0) delete wovenCode.runsAdvice;
  };
}

function hasAdvice(sites: Site[], fn: object, caller: Method | undefined): boolean {
  const all = [...memberships];
  const position = all.findIndex((membership) => membership.owns(caller));
  if (caller && position >= 0) {
    // The caller is the woven function itself, so only the buses that joined later are inside.
    const infos = [caller.info, ...caller.aliases];
    return all.slice(position + 1).some((membership) => membership.advises(infos, caller.overlaps));
  }
  const source = Function.prototype.toString.call(fn);
  const slotName = /([\w$]+)\.run\(/.exec(source)?.[1];
  if (!slotName) return false;
  return sites.some((site) =>
    site.slotName === slotName && couldBe(site, fn, caller) &&
    all.some((membership) => membership.advises(site.infos, caller))
  );
}

/** Other modules have a slot of the same name, so the function's name and class must fit too. */
function couldBe(site: Site, fn: object, caller: Method | undefined): boolean {
  const { kind, name, alias, classIndex } = site.fn;
  const isMinified = !site.slotName.startsWith("$cw");
  if (kind === "function" && isMinified) return true;
  const names = [Reflect.get(fn, "name"), caller?.info.method];
  if (!names.includes(name) && !(alias && names.includes(alias))) return false;
  if (classIndex === undefined || !caller) return true;
  const [owner, { target }] = [site.infos[0]!.target, caller.info];
  const member = Reflect.getOwnPropertyDescriptor(owner, name)?.value;
  return member === fn || owner === target || Object.prototype.isPrototypeOf.call(owner, target);
}
