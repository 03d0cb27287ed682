import assert from "node:assert/strict";
import { test } from "node:test";
import { inspect } from "node:util";
import fc from "fast-check";
import { advise, around, aspect, before, createBus, onCall } from "callweave";
import { auditCalls, auditListener, createAuditMemory } from "callweave/audit";
import { logCalls } from "callweave/log";
import { createMailer } from "callweave/mail";
import { afterCommit, afterRollback } from "callweave/transactions";
import { explain, pointcut } from "callweave/pointcut";

function advisedUsers() {
  const bus = createBus();
  const users = aspect({ find(_id) {}, save() {}, close() {} }, {
    bus,
    name: "shop.Users",
    tags: ["service"],
    methodTags: { save: ["admin"] },
  });
  before(users, pointcut("@annotation(admin)"), function requireAdmin() {});
  advise(users, { name: "timing", pointcut: { not: "close" }, order: -1, before() {}, after() {} });
  around(users, pointcut("execution(* find(*)) && args(number)"), (_call, proceed) => proceed());
  onCall(bus, ["save", /^remove/], { return() {}, throw() {} });
  return { users, bus };
}

const table = `shop.Users @service
  find
    advice    before, after  timing        { not: "close" } (order -1)
    advice    around                       execution(* find(*)) && args(number) (decided per call)
  save @admin
    listener  return, throw                ["save", /^remove/]
    advice    before, after  timing        { not: "close" } (order -1)
    advice    before         requireAdmin  @annotation(admin)
  close: nothing applies`;

test("explain prints each method with what applies, outermost first", () => {
  const explanation = explain(advisedUsers().users);
  assert.equal(String(explanation), table);
  assert.equal(inspect(explanation), table);
});

test("an explanation is plain data", () => {
  const { name, tags, methods } = JSON.parse(JSON.stringify(explain(advisedUsers().users)));
  assert.deepEqual([name, tags], ["shop.Users", ["service"]]);
  assert.deepEqual(methods[2], { method: "close", methodTags: [], advice: [], listeners: [] });
  assert.deepEqual(methods[1].advice[1], {
    name: "requireAdmin",
    kinds: ["before"],
    pointcut: "@annotation(admin)",
    order: 0,
    conditional: false,
  });
});

test("it shows bus.on listeners until they are undone", () => {
  const { users, bus } = advisedUsers();
  const undo = bus.on("call:throw", function alert() {});
  assert.match(String(explain(users)), /close\n +listener +throw +alert +bus\.on$/);
  undo();
  assert.equal(String(explain(users)), table);
});

test("it names class aspects, predicates and symbols, and keeps names as text", () => {
  class Guard {
    pointcut = [Symbol.iterator, function isOdd() {}];
    before() {}
  }
  const target = { *[Symbol.iterator]() {}, "a\nb"() {} };
  assert.equal(
    String(explain(aspect(target, { use: [new Guard()] }))),
    "Object\n  a\\nb: nothing applies\n  Symbol(Symbol.iterator)\n" +
      "    advice  before  Guard  [Symbol(Symbol.iterator), isOdd()]",
  );
});

test("a plain object is refused with the likely cause", () => {
  assert.throws(() => explain({ find() {} }), /Pass what aspect\(\) returned/);
  assert.equal(String(explain(aspect({}))), "The object has no methods.");
});

function busWithListeners() {
  const bus = createBus();
  function welcome() {}
  bus.on("user.registered", welcome);
  bus.on(["user.registered", "order.*"], function count() {}, { order: -1 });
  bus.on("user.returned", welcome, { once: true });
  bus.on("user.returned", () => {});
  bus.on("call:throw", function alarm() {});
  logCalls(bus);
  auditCalls(bus, { store: createAuditMemory(), pointcut: "*.save" });
  before(bus, "*", function check() {}, { required: false });
  return { bus, users: aspect({ save() {} }, { bus }) };
}

test("a wrapped listener goes by the name of the user's function, or else of its maker", () => {
  const bus = createBus();
  const mailer = createMailer({ transport: { sendMail: async () => {} }, from: "a@example.com" });
  bus.on("a", afterCommit(function ship() {}));
  bus.on("b", afterRollback(function tidy() {}));
  bus.on("c", mailer.listener(function welcome() {}));
  bus.on("d", mailer.listener(() => {}));
  bus.on("e", mailer.throttle(() => {}));
  bus.on("f.*", auditListener({ store: createAuditMemory() }));
  assert.deepEqual(
    explain(bus).events.map(({ name }) => name),
    ["ship", "tidy", "welcome", "mailer.listener", "mailer.throttle", "auditListener"],
  );
});

test("a bus lists its event listeners by topic, and logCalls and auditCalls by name", () => {
  const { bus, users } = busWithListeners();
  assert.equal(
    String(explain(bus)),
    `Events
  order.*          listener  count (order -1)
  user.registered  listener  count (order -1)
  user.registered  listener  welcome
  user.returned    listener  welcome
  user.returned    listener  (anonymous)
On the bus
  listener  start, return, throw  logCalls    "*"
  listener  start, return, throw  auditCalls  "*.save"
  listener  throw                 alarm       bus.on
  advice    before                check       "*"`,
  );
  assert.match(String(explain(users)), /logCalls.*\n.*auditCalls/);
  bus.off("user.registered");
  bus.emit("user.returned");
  assert.deepEqual(explain(bus).events, [
    { topic: "order.*", name: "count", order: -1 },
    { topic: "user.returned", name: "", order: 0 },
  ]);
});

test("a listener on * is under both events and calls, and one on a symbol is listed", () => {
  const [bus, closed] = [createBus(), Symbol("closed")];
  bus.on("*", function everything() {});
  bus.on("call:*", function calls() {});
  bus.on("call:answered", function phone() {});
  bus.on(closed, function tidy() {});
  const { events, listeners } = explain(bus);
  assert.deepEqual(events.map(({ topic }) => topic), ["*", "call:answered", closed]);
  assert.deepEqual(listeners.map(({ name }) => name), ["calls", "everything"]);
});

test("a bus draws itself, with one box for each topic, pointcut and listener", () => {
  assert.equal(
    explain(busWithListeners().bus).toMermaid(),
    `flowchart LR
  n0(["order.#42;"]) --> n1["count"]
  n2(["user.registered"]) --> n1
  n2 --> n3["welcome"]
  n4(["user.returned"]) --> n3
  n4 --> n5["#40;anonymous#41;"]
  n6[/"calls of #34;#42;#34;"/] -->|start, return, throw| n7["logCalls"]
  n8[/"calls of #34;#42;.save#34;"/] -->|start, return, throw| n9["auditCalls"]
  n6 -->|throw| n10["alarm"]
  n6 -->|before| n11{{"check"}}`,
  );
});

test("no name can leave its label in the flowchart, or its line in the table", () => {
  const signs = fc.constantFrom(...'"`]})|<>#;%&\n\r\\\u2028 a', "-->", "%%{init:", "$$");
  const text = fc.oneof(fc.string({ unit: signs }), fc.string({ unit: "binary" }));
  const label = String.raw`"(?:[\p{L}\p{N} .]|#\d+;)+"`;
  const chart = String.raw`^flowchart LR\n  n0\(\[${label}\]\) --> n1\[${label}\]$`;
  fc.assert(
    fc.property(text, text, (topic, name) => {
      const bus = createBus();
      bus.on(`e${topic}`, Object.defineProperty(() => {}, "name", { value: name }));
      assert.match(explain(bus).toMermaid(), new RegExp(chart, "u"));
      assert.match(String(explain(bus)), /^Events\n.*$/);
    }),
    { seed: 1 },
  );
});

test("a large flowchart stays within what Mermaid draws, and says what is left out", () => {
  for (const padding of ["", "\u{1f600}".repeat(200)]) {
    const bus = createBus();
    for (let index = 0; index < 600; index++) bus.on(index + padding, () => {});
    const chart = explain(bus).toMermaid();
    const arrows = chart.match(/-->/g).length;
    assert.ok(arrows <= 500 && chart.length < 50_000);
    assert.ok(chart.endsWith(`more["Not shown: ${600 - arrows} arrows"]`));
  }
});
