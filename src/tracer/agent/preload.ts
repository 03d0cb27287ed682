// What Node and Bun load ahead of the program. Unlike the library's modules, it runs on import.
import { claimSettings } from "./claim.ts";
import { start } from "./start.ts";

const settings = claimSettings();
if (settings) start(settings);
