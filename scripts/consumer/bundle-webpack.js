// The argument is the URL of webpack, which is not installed here.
import process from "node:process";
import { promisify } from "node:util";
import { webpack } from "callweave/plugin";

const { default: compile } = await import(process.argv[2]);
const stats = await promisify(compile)({
  entry: ["./advice.js", "./shop.js"],
  plugins: [webpack({ include: ["cart.js"] })],
  mode: "none",
  target: "node20",
  experiments: { outputModule: true },
  output: { path: process.cwd(), filename: "shop.min.js", module: true },
});
if (stats.hasErrors()) throw new Error(stats.toString("errors-only"));
