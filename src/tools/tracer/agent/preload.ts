// What a runtime loads ahead of the program. Unlike the library's modules, it runs on import.
import { takeSettings } from "./take-settings.ts";
import { start } from "./start.ts";

const settings = takeSettings();
if (settings) start(settings);
