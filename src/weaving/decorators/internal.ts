// What this subject offers to those above it. None of it is public.
export { isAspect } from "./aspects.ts";
export { isMethod, methodsOf } from "./declarations.ts";
export { checkBus, hasListeners, subscribesItself } from "./listeners.ts";
export { copyMetadata } from "./methods.ts";
export { textOfClass } from "./class-text.ts";
