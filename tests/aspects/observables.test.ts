// What each ready-made aspect and listener does with a method that returns an Observable.
import assert from "node:assert/strict";
import { test } from "node:test";
import { handleAll, retry } from "cockatiel";
import * as rx from "rxjs";
import * as v from "valibot";
import { after, aspect, createBus } from "callweave";
import { asResult, validate, withPolicy } from "callweave/aspects";
import { auditCalls, createAuditMemory } from "callweave/audit";
import { currentContext, withContext } from "callweave/context";
import { use } from "callweave/decorators";
import { logCalls } from "callweave/log";
import { boundaryErrors, callRecorder } from "callweave/trace";
import { load, onWovenBus } from "../weave/support.ts";

const failure = new Error("down");
const failing = () => rx.throwError(() => failure);
const actor = () => currentContext().actor;
const as = (name, work) => withContext({ actor: name }, work);

test("the log and the audit trail have an Observable's real end, and a Subject's getter", async () => {
  const [bus, store, lines] = [createBus(), createAuditMemory(), []];
  const write = (...parts) => lines.push(JSON.stringify(parts));
  logCalls(bus, {
    logger: { trace: write, debug: write, fatal: write, info: write, warn: write, error: write },
  });
  auditCalls(bus, { store });
  const users = aspect({
    find: () => rx.of({ id: 7, password: "hunter2" }).pipe(rx.delay(1)),
    remove: failing,
    changes: () => new rx.Subject().asObservable(),
  }, { bus, name: "Users" });

  const found = await as("ada", async () => users.find());
  await rx.lastValueFrom(found);
  await assert.rejects(rx.lastValueFrom(users.remove()), failure);
  users.changes();
  await bus.drain();

  const ends = lines.flatMap((line) => line.match(/Users\.\w+.*? (returned|threw)/)?.[1] ?? []);
  assert.deepEqual(ends, ["returned", "threw", "returned"]);
  assert.doesNotMatch(lines.join(), /hunter2/);
  const records = (await store.query()).records.toSorted((first, second) => first.seq - second.seq);
  assert.deepEqual(
    records.map(({ method, outcome, actor }) => [method, outcome, actor]),
    [["find", "return", "ada"], ["remove", "throw", undefined], ["changes", "return", undefined]],
  );
  assert.equal(records[0].result.id, 7);
});

test("an Observable keeps the context that returned it, and its subscriber its own", async () => {
  const seen = [];
  const note = (place) => () => void seen.push(`${place} ${actor()}`);
  const make = (rest) =>
    as(
      "ada",
      () => rx.concat(rx.of(1), rest).pipe(rx.tap(note("source")), rx.finalize(note("teardown"))),
    );
  await as("bob", () => make(rx.timer(1)).forEach(note("subscriber")));
  assert.deepEqual(seen.splice(0), [
    ...["source ada", "subscriber bob"],
    ...["source ada", "subscriber bob"],
    "teardown ada",
  ]);
  as("bob", () => make(rx.NEVER).subscribe().unsubscribe());
  make(failing()).subscribe({ error: note("error") });
  assert.deepEqual(seen, [
    ...["source ada", "teardown ada"],
    ...["source ada", "error undefined", "teardown ada"],
  ]);
});

test("the innermost context has an Observable, and none has a Subject or a shared one", async () => {
  const reading = () => rx.defer(() => rx.of(actor()));
  assert.equal(await rx.lastValueFrom(as("outer", () => as("inner", reading))), "inner");
  const [subject, kept] = [new rx.Subject(), reading()];
  assert.equal(as("ada", () => subject), subject);
  as("ada", () => kept);
  assert.ok(as("bob", () => kept) === kept && await rx.lastValueFrom(kept) === undefined);
});

test("in the call tree, an Observable's calls are its own and not its subscriber's", async () => {
  for (const give of [(stream) => stream, (stream) => Promise.resolve(stream)]) {
    const recorder = callRecorder();
    const page = aspect({
      async read() {
        await (await this.rows()).forEach(() => this.show());
      },
      rows() {
        const parsing = rx.concat(rx.of(1), rx.timer(1)).pipe(rx.map(() => this.parse()));
        return give(parsing);
      },
      parse() {},
      show() {},
    }, { name: "It", inPlace: true, use: [recorder] });
    await page.read();
    assert.deepEqual(recorder.toText().replace(/ in .*/g, "").split("\n"), [
      "It.read()",
      "├─ It.rows()",
      "│  ├─ It.parse()",
      "│  └─ It.parse()",
      "├─ It.show()",
      "└─ It.show()",
    ]);
  }
});

test("boundaryErrors wraps the error of an Observable", async () => {
  const service = aspect({ run: failing }, { use: [boundaryErrors()] });
  await assert.rejects(rx.lastValueFrom(service.run()), { name: "BoundaryError", cause: failure });
});

test("a result schema is given the Observable itself, so one for its values refuses it", () => {
  const serviceWith = (result) => aspect({ run: () => rx.of(1) }, { use: [validate({ result })] });
  assert.throws(() => serviceWith(v.number()).run(), { name: "ValidationError" });
  assert.ok(rx.isObservable(serviceWith(v.instance(rx.Observable)).run()));
});

test("withPolicy and asResult cover the making of an Observable, and leave it its errors", async () => {
  let calls = 0;
  const options = { use: [withPolicy(retry(handleAll, { maxAttempts: 3 }))] };
  const service = aspect({ run: async () => ++calls < 2 ? assert.fail() : failing() }, options);
  const result = await asResult(service, { errors: [Error] }).run();
  await assert.rejects(rx.lastValueFrom(result.value), failure);
  assert.equal(calls, 2);
});

test("a decorated method's Observable is followed once, alone and on an advised object", async () => {
  const errors = [];
  class Users {
    @use({ afterThrowing: (_, error) => void errors.push(error) })
    remove() {
      return failing();
    }
  }
  for (const users of [new Users(), aspect(new Users())]) {
    await assert.rejects(rx.lastValueFrom(users.remove()), failure);
    assert.deepEqual(errors.splice(0), [failure]);
  }
});

test("woven code's Observables are followed", () =>
  onWovenBus(async (bus) => {
    const source = "function now() { return fail(); } async function later() { return now(); }";
    const { later } = load(`${source} return { later };`, {}, { fail: failing });
    const ends = [];
    after(bus, "*", ({ method }, { error }) => void ends.push([method, error]));
    await assert.rejects(rx.lastValueFrom(await later()), failure);
    assert.deepEqual(ends, [["now", failure], ["later", failure]]);
  }));
