// Without a bundler, this runs first. In a bundle, the plugin has done its work.
import { register } from "callweave/register";

await register({ root: new URL(".", import.meta.url), include: ["src"] });
await import("./aspects.ts");
