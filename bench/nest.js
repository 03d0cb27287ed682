// What CallweaveModule adds to making a request-scoped provider and calling it once, as a ratio to
// the same app without the module.
// npm run build && node bench/nest.js [another build of callweave/nest to compare]
import process from "node:process";
import { Scope } from "@nestjs/common";
import { NestFactory } from "@nestjs/core";

const ROUNDS = 30;
const REQUESTS = 300;

class Methods {
  items = [];
}
for (const name of ["add", "remove", "list", "count", "clear", "total", "save", "load"]) {
  Methods.prototype[name] = { [name]() {} }[name];
}
// An arrow function belongs to one instance, which therefore has to be advised by itself.
class WithArrow extends Methods {
  check = () => {};
}

let guarded = 0;
const use = [{ pointcut: "add", before: () => void guarded++ }];
const builds = { callweave: "callweave/nest", ...process.argv[2] && { other: process.argv[2] } };

for (const Basket of [Methods, WithArrow]) {
  const providers = [{ provide: Basket, useClass: Basket, scope: Scope.REQUEST }];
  const start = (...imports) =>
    NestFactory.createApplicationContext({ module: class {}, imports, providers }, {
      logger: false,
    });
  const apps = { Nest: await start() };
  for (const [name, path] of Object.entries(builds)) {
    apps[name] = await start((await import(path)).CallweaveModule.forRoot({ use }));
  }

  const fastest = {};
  for (let round = 0; round < ROUNDS; round++) {
    for (const [name, app] of Object.entries(apps)) {
      guarded = 0;
      const startedAt = performance.now();
      for (let index = 0; index < REQUESTS; index++) (await app.resolve(Basket)).add();
      const microseconds = (performance.now() - startedAt) * 1000 / REQUESTS;
      if (name !== "Nest" && guarded !== REQUESTS) throw new Error(`${name} skipped the advice`);
      fastest[name] = Math.min(fastest[name] ?? Infinity, microseconds);
    }
  }
  const figures = Object.entries(fastest).map(([name, time]) =>
    `${name} ${time.toFixed(1)} µs (${(time / fastest.Nest).toFixed(2)})`
  );
  console.log(`${Basket.name}, fastest of ${ROUNDS} rounds: ${figures.join(", ")}`);
  for (const app of Object.values(apps)) await app.close();
}
