// Tells of advice that has not run, or never will: with a warning or an error.
import { AsyncLocalStorage } from "node:async_hooks";
import { Logger } from "@nestjs/common";
import { type AdvisedObject } from "../../core/internal.ts";
import { listMethods, requiredParts, selectsAny } from "../../reach/internal.ts";
import { isKey } from "../../core/values.ts";
import type { Aspect, Call, Pointcut } from "../../core/mod.ts";
import { textOfClass } from "../../weaving/decorators/internal.ts";
import type { Advisor } from "./advisor.ts";
import type { Type } from "./container.ts";
import { classesOf } from "./reach.ts";

const subjectOf = ({ name }: Aspect): string => name ? `the aspect ${name}` : "an aspect";

function refuse(aspect: Aspect, problem: string): never {
  const reason = aspect.required ? ", which is required" : "";
  throw new TypeError(`Cannot run ${subjectOf(aspect)}${reason}: ${problem}`);
}

function complain(aspect: Aspect, problem: string): void {
  if (aspect.required) refuse(aspect, problem);
  new Logger("CallweaveModule").warn(`Cannot run ${subjectOf(aspect)}: ${problem}`);
}

/** Advice that can stop a call must not be skipped. Advice that only follows one gets a warning. */
function reportSkipped(aspect: Aspect, problem: string): void {
  if (aspect.before || aspect.around) refuse(aspect, problem);
  complain(aspect, problem);
}

/** Looks for a pointcut that selects nothing, and for a misspelled name beside others. */
export function checkSelection(
  aspects: readonly Aspect[],
  samples: AdvisedObject[],
  advisor: Advisor,
): void {
  const isIdle = (pointcut: unknown): boolean =>
    !selectsAny(samples, pointcut, advisor.selectorFor(pointcut as Pointcut));
  // With `required: false` a user says that the method may come later, as with a lazy module.
  for (const aspect of aspects.filter(({ required }) => required !== false)) {
    const { pointcut = "*" } = aspect;
    const idle = requiredParts(pointcut).find(isIdle);
    if (idle === undefined) continue;
    const shown = isKey(idle) ? `"${String(idle)}"` : "its pointcut";
    const problem = `no method of a provider matches ${shown}`;
    // All of the app is in view here, so a pointcut of the user's own that finds nothing is a mistake.
    if (pointcut === "*") complain(aspect, problem);
    else refuse(aspect, `${problem}. If it is meant for a lazy module, say required: false`);
  }
}

/** A method that a constructor has bound is the class's own, from before any advice. */
export function checkBindings(
  aspects: readonly Aspect[],
  samples: AdvisedObject[],
  advisor: Advisor,
): void {
  const bound = samples.flatMap((object) => {
    const keys: unknown[] = classesOf(object.target).flatMap(boundByConstructor);
    if (keys.length === 0) return [];
    return listMethods(object).map(({ info }) => info).filter(({ method }) =>
      keys.includes(method)
    );
  });
  for (const aspect of aspects) {
    const missed = bound.find(advisor.selectorFor(aspect.pointcut));
    if (!missed) continue;
    reportSkipped(
      aspect,
      `the constructor of ${missed.name} binds ${String(missed.method)} before it is advised. ` +
        "Call it from an arrow function, bind it in onModuleInit, or leave it out of the pointcut",
    );
  }
}

function boundByConstructor({ prototype }: Type): string[] {
  const { construction } = textOfClass(prototype);
  return [...construction.matchAll(/\bthis\.([\w$]+)\.bind\(this\b/g)].map(([, key]) => key!)
    // What is put back under the same name is advised there.
    .filter((key) => !construction.replace(/\s/g, "").includes(`this.${key}=`));
}

/** The calls that constructors and factories make while `forRootAsync` waits for its aspects. */
export class EarlyCalls implements Aspect {
  readonly #methods = new Map<object, Set<Call["method"]>>();
  readonly #inFactory = new AsyncLocalStorage<boolean>();

  before({ target, method }: Call): void {
    if (this.#inFactory.getStore()) return;
    this.#methods.set(target, new Set(this.#methods.get(target)).add(method));
  }

  /** Nobody expects an aspect to run in the factory that makes it. */
  async except<Result>(factory: () => Result | PromiseLike<Result>): Promise<Result> {
    try {
      return await this.#inFactory.run(true, factory);
    } finally {
      this.#inFactory.disable();
    }
  }

  check(aspects: readonly Aspect[], samples: AdvisedObject[], advisor: Advisor): void {
    const called = samples.flatMap(listMethods).map(({ info }) => info)
      .filter(({ target, method }) => this.#methods.get(target)?.has(method));
    for (const aspect of aspects) {
      const missed = called.find(advisor.selectorFor(aspect.pointcut));
      if (!missed) continue;
      reportSkipped(
        aspect,
        `${missed.name}.${String(missed.method)} was called before useFactory returned. ` +
          "Move that call from its constructor or factory to onModuleInit",
      );
    }
  }
}
