import { test } from "node:test";
import { runtime } from "../support/runtime.ts";

/** What a bundler makes, and what workerd does with it, is the same whichever runtime starts them. */
export const onNode = runtime === "node" ? test : test.skip;
