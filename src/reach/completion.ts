// How a class has its say in the way that its instances are advised.
import type { AspectOptions } from "../core/mod.ts";
import type { TargetKind } from "../core/model.ts";
import type { Callable } from "../core/values.ts";

/**
 * The key of a method with which a class adjusts the options that its instances are advised with.
 *
 * @remarks The method's second argument is what `aspect` was given, which may be a proxy of the
 * instance. The decorators are built on it.
 *
 * @example
 * ```ts
 * import { aspect, type AspectOptions, completeOptions } from "callweave";
 *
 * class Orders {
 *   [completeOptions](options: AspectOptions): AspectOptions {
 *     return { name: "shop.Orders", ...options };
 *   }
 * }
 * aspect(new Orders());
 * ```
 */
export const completeOptions: unique symbol = Symbol.for("callweave");

/** Under this key, completed options may build a kind of target on the one that was chosen. */
export const extendKind: unique symbol = /* @__PURE__ */ Symbol.for("callweave.extendKind");

export interface CompletedOptions extends AspectOptions {
  [extendKind]?: <Kind extends TargetKind>(kind: Kind) => Kind;
}

export const completedBy = (target: object, options: AspectOptions): CompletedOptions =>
  completeOptions in target
    ? (target[completeOptions] as Callable)(options, target) as CompletedOptions
    : options;

export const kindFor = <Kind extends TargetKind>(options: CompletedOptions, kind: Kind): Kind =>
  options[extendKind]?.(kind) ?? kind;
