import untypedMitt from "mitt";
import type { Callable } from "./values.ts";

export type ListenerMap = Map<string | symbol, Callable[]>;

interface Registry {
  on(type: string | symbol, listener: Callable): void;
  off(type: string | symbol, listener: Callable): void;
}

// mitt's declarations describe CommonJS, so Deno and NodeNext take its default import for a namespace.
export const mitt = untypedMitt as unknown as (all: ListenerMap) => Registry;
