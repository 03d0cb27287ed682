import assert from "node:assert/strict";
import { test } from "node:test";
import { traceUnchanged } from "./support.ts";

test("trace follows inheritance, and leaves the runtime's classes alone", async () => {
  const { tree, untraced } = await traceUnchanged({
    "app.mjs": `import { Model } from "./lib/model.mjs";
      import { User, db, Feed, Table, log } from "./src/all.mjs";
      new User().save(); User.find(); db.arguments(); db.close();
      class Other extends Model {}
      new Other().save(); Other.find();
      new Feed().push(); new Table().set(1, 2);
      log.log(Reflect.ownKeys(User.prototype), Object.keys(db), User.prototype.save.name);`,
    "lib/model.mjs": "export class Model { save() {} static find() {} }",
    "src/all.mjs": `import { EventEmitter } from "node:events";
      import { Model } from "../lib/model.mjs";
      export { EventEmitter };
      export { default as path } from "node:path";
      export class User extends Model { save() { super.save(); } }
      class Database { arguments() {} close = () => {}; }
      export const db = new Database();
      export class Feed extends EventEmitter { push() { this.emit("x"); } }
      export class Table extends Map {}
      export const log = console, cache = new Map();`,
  }, ["--include", "{src,lib}/**"]);
  const model = ["Model.save", "Model.find"];
  assert.deepEqual(tree, [
    "User.save",
    ". Model.save",
    "Model.find",
    "Database.arguments",
    "Database.close",
    ...model,
    "Feed.push",
  ]);
  assert.deepEqual(untraced, []);
});

test("trace reaches every kind of function, names one that it cannot, and runs no getter or trap", async () => {
  const { tree, untraced, stdout } = await traceUnchanged({
    "app.mjs": `import * as all from "./src/all.mjs";
      all.frozen.go(); all.sealed.go(); all.later.go(); all.api.users.list(); all.plain();
      new all.Secretive().go(all.api); all.assign(); all.unset.go();
      console.log(all.api.on === all.api.addListener, all.api.parse === parseInt, all.api.size = 2, all.api.size);
      all.odd();`,
    "src/all.mjs": `import { createRequire } from "node:module";
      export const frozen = Object.freeze({ go() {} });
      export const sealed = Object.seal({ go(first) { return first; } });
      export const later = { go() {} };
      Object.freeze(later);
      const on = () => {};
      export const api = { users: { list() {} }, on, addListener: on, parse: parseInt,
        get size() { return 1; }, set size(size) {}, get lazy() { console.log("getter"); } };
      api.self = api;
      export const trap = new Proxy({}, new Proxy({}, { get: (_, name) => console.log("trap", name) }));
      export class Secretive { constructor() {} #hidden() {} handle = (event) => event; go() { this.handle(this.#hidden()); } }
      export function plain() {}
      export const { odd } = createRequire(import.meta.url)("./odd.cjs");
      export let unset;
      export const assign = () => { unset = { go() {} }; };`,
    "src/odd.cjs": "exports.odd = function (twin, twin) {};",
  });
  assert.deepEqual(tree, [
    ...["frozen.go", "sealed.go", "later.go", "api.users.list", "all.plain"],
    ...["Secretive.constructor", "Secretive.go", ". Secretive.#hidden", ". Secretive.handle"],
    ...["all.assign", "unset.go", "api.set size", "api.get size"],
  ]);
  assert.deepEqual(untraced, ["skipped odd (two of its parameters have one name)"]);
  assert.equal(stdout, "true true 2 1\n");
});

test("trace shows a method under the function that wraps it, and ignores the toJSON of a snapshot", async () => {
  const { tree, calls } = await traceUnchanged({
    "app.mjs": `import { Money } from "./src/money.mjs"; new Money().add(new Money());`,
    "src/money.mjs":
      `export class Money { add(other) {} text() { return "1"; } toJSON() { return this.text(); } }
      const { add } = Money.prototype;
      Money.prototype.add = function (...args) { console.log("decorated"); return add.apply(this, args); };`,
  });
  assert.deepEqual(tree, ["Money.add", ". Money.add"]);
  assert.deepEqual(calls.map(({ line }) => line), [3, 1]);
});

test("a traced method keeps its `this` and its name, whatever that is, and its text still runs", async () => {
  const { tree, stdout } = await traceUnchanged({
    "app.mjs": `import { kit } from "./src/kit.mjs";
      for (const method of [kit.short, kit.long]) {
        console.log(method(), typeof method.call(1), method.call(kit) === kit, method.name);
        console.log((0, eval)("Object.values({" + String(method).replace(/^function/, "long") + "})[0]").call(kit) === kit, Object.hasOwn(method, "toString"));
      }
      console.log(String(Function.prototype.toString), String(kit.named), kit.caller(), kit.hasOwnProperty(), new kit.long() instanceof kit.long);`,
    "src/kit.mjs":
      `export const kit = { short() { return this; }, long: function (first) { return this; },
        named: Object.assign(() => {}, { toString: () => "its own" }), caller: () => 1, hasOwnProperty: () => 2 };`,
  });
  assert.match(stdout, /^undefined number true short\ntrue false/);
  const thrice = (name) => Array(3).fill(name);
  assert.deepEqual(tree, [
    ...thrice("kit.short"),
    ...thrice("kit.long"),
    "kit.named.toString",
    "kit.caller",
    "kit.hasOwnProperty",
    "kit.long",
  ]);
});
