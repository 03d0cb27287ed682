import assert from "node:assert/strict";
import { test } from "node:test";
import { traceUnchanged } from "./support.ts";

test("trace follows inheritance, and leaves the runtime's classes and other subclasses alone", async () => {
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
  });
  assert.deepEqual(tree, [
    "User.save",
    ". Model.save",
    "Model.find",
    "Database.arguments",
    "db.close",
    "Feed.push",
  ]);
  assert.deepEqual(
    untraced,
    ["EventEmitter", "cache", "log", "path"].map((name) => `built-in ${name}`),
  );
});

test("trace names what it cannot reach, and runs no getter or proxy trap", async () => {
  const { tree, untraced, stdout } = await traceUnchanged({
    "app.mjs": `import * as all from "./src/all.mjs";
      all.frozen.go(); all.sealed.go(); all.later.go(); all.api.users.list(); all.plain();
      new all.Secretive().go(all.api); all.assign(); all.unset.go();
      console.log(all.api.on === all.api.addListener, all.api.parse === parseInt, String(all.sealed.go));`,
    "src/all.mjs": `export const frozen = Object.freeze({ go() {} });
      export const sealed = Object.seal({ go(first) { return first; } });
      export const later = { go() {} };
      Object.freeze(later);
      const on = () => {};
      export const api = { users: { list() {} }, on, addListener: on, parse: parseInt,
        get lazy() { console.log("getter"); } };
      api.self = api;
      export const trap = new Proxy({}, new Proxy({}, { get: (_, name) => console.log("trap", name) }));
      export class Secretive { #hidden() {} handle = (event) => event; size = 1; go() { this.#hidden(); } }
      export function plain() {}
      export let unset;
      export const assign = () => { unset = { go() {} }; };`,
  });
  assert.deepEqual(tree, ["sealed.go", "later.go", "api.users.list", "Secretive.go"]);
  assert.deepEqual(untraced, [
    "accessor api.lazy",
    "field Secretive.handle",
    "frozen frozen.go",
    "function assign",
    "function plain",
    "private Secretive.#hidden",
    "proxy trap",
    "unset unset",
  ]);
  assert.match(stdout, /^true true go\(first\)/);
});

test("trace counts a call once where a decorator wraps the method, and ignores toJSON's calls", async () => {
  const { tree } = await traceUnchanged({
    "app.mjs": `import { Money } from "./src/money.mjs"; new Money().add(new Money());`,
    "src/money.mjs":
      `export class Money { add(other) {} text() { return "1"; } toJSON() { return this.text(); } }
      const { add } = Money.prototype;
      Money.prototype.add = function (...args) { console.log("decorated"); return add.apply(this, args); };`,
  });
  assert.deepEqual(tree, ["Money.add"]);
});

test("a traced method keeps its `this`, its text and its name, whatever that is", async () => {
  const { tree, stdout } = await traceUnchanged({
    "app.mjs": `import { kit } from "./src/kit.mjs";
      for (const method of [kit.short, kit.long]) {
        console.log(method(), typeof method.call(1), method.call(kit) === kit, String(method));
        console.log(Function.prototype.toString.call(method), Object.hasOwn(method, "toString"));
      }
      console.log(String(Function.prototype.toString), String(kit.named), kit.caller(), kit.hasOwnProperty(), new kit.long() instanceof kit.long);`,
    "src/kit.mjs":
      `export const kit = { short() { return this; }, long: function (first) { return this; },
        named: Object.assign(() => {}, { toString: () => "its own" }), caller: () => 1, hasOwnProperty: () => 2 };`,
  });
  assert.match(stdout, /^undefined number true short\(\)/);
  const thrice = (name) => Array(3).fill(name);
  assert.deepEqual(tree, [
    ...thrice("kit.short"),
    ...thrice("kit.long"),
    "kit.caller",
    "kit.hasOwnProperty",
  ]);
});
