/**
 * The calls that an error passed through, as masked and formatted lines, innermost first.
 * `callweave/trace` fills it in and `callweave/log` prints it, without one importing the other.
 */
export const errorHistory: WeakMap<object, readonly string[]> = /* @__PURE__ */ new WeakMap();
