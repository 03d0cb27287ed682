import type { Aspect } from "../core/mod.ts";
import type { OptionChecker } from "../options/mod.ts";
import { ADVICE_KINDS } from "./attached-aspects.ts";

export function checkName({ that }: OptionChecker, name: unknown): void {
  that(typeof name === "string" && name, "the name must be a string that is not empty", name);
}

export function checkTags({ that }: OptionChecker, tags: readonly string[]): void {
  that(Array.isArray(tags), "tags must be an array", tags);
  for (const tag of tags) {
    that(typeof tag === "string" && tag, "a tag must be a string that is not empty", tag);
  }
}

export function checkAspects({ that }: OptionChecker, aspects: readonly Aspect[]): void {
  that(Array.isArray(aspects), "use must be an array", aspects);
  for (const each of aspects) {
    const advice = ADVICE_KINDS.map((kind) => each?.[kind]).filter(Boolean);
    const isAspect = advice.length && advice.every((one) => typeof one === "function");
    that(isAspect, `an aspect must have a function for one of ${ADVICE_KINDS.join(", ")}`, each);
  }
}

export function checkBus({ that }: OptionChecker, bus: unknown): void {
  const { on, drain } = Object(bus);
  const isBus = typeof on === "function" && typeof drain === "function";
  that(isBus, "the bus must come from createBus()", bus);
}
