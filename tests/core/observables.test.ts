import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import * as rx from "rxjs";
import { after, afterReturning, afterThrowing, aspect, before, onCall } from "callweave";
import { sleep } from "../support/runtime.ts";

const failure = new Error("down");
const failing = () => rx.throwError(() => failure);
const returned = (value) => ({ ok: true, value });
const threw = (error) => ({ ok: false, error });

/** Advises `run` with after-advice and a listener, which must agree on the outcomes. */
function watch(run, fields = {}) {
  const service = aspect({ run, ...fields });
  const [advised, heard] = [[], []];
  after(service, "run", (_, outcome) => void advised.push(outcome));
  onCall(service, "run", {
    return: ({ result }) => heard.push(returned(result)),
    throw: ({ error }) => heard.push(threw(error)),
  });
  return { service, outcomes: () => (assert.deepEqual(heard, advised), heard) };
}

/** What a subscriber has been told so far. */
function told(observable, log = []) {
  observable.subscribe({
    next: (value) => log.push(value),
    error: (error) => log.push(error),
    complete: () => log.push("complete"),
  });
  return log;
}

test("an Observable's call ends as it completes, with its last value", async () => {
  const { service, outcomes } = watch((...values) => rx.from(values));
  const numbers = service.run(1, 2);
  assert.ok(rx.isObservable(numbers) && numbers.constructor === rx.Observable);
  assert.deepEqual(told(numbers), [1, 2, "complete"], "it still emits synchronously");
  assert.equal(await rx.lastValueFrom(service.run(3).pipe(rx.delay(1), rx.map(String))), "3");
  await service.run().forEach(assert.fail);
  assert.deepEqual(outcomes(), [returned(2), returned(3), returned(undefined)]);
});

test("a failing Observable's call has thrown", async () => {
  const { service, outcomes } = watch((first) => rx.concat(first, failing()));
  assert.deepEqual(told(service.run([1])), [1, failure]);
  await assert.rejects(rx.lastValueFrom(service.run(rx.timer(1))), failure);
  assert.deepEqual(outcomes(), [threw(failure), threw(failure)]);
});

test("an Observable that nobody subscribes to does not run, and its call does not end", async () => {
  const { service, outcomes } = watch(() => rx.defer(() => assert.fail("started")));
  service.run().pipe(rx.map(String));
  await sleep();
  assert.deepEqual(outcomes(), []);
});

test("unsubscribing ends the call, and stops even a synchronous source", async () => {
  const log = [];
  const { service, outcomes } = watch(() =>
    rx.range(1, 1000).pipe(rx.tap((each) => log.push(each)), rx.finalize(() => log.push("left")))
  );
  assert.deepEqual(told(service.run().pipe(rx.take(2))), [1, 2, "complete"]);
  assert.equal(await rx.firstValueFrom(service.run()), 1);
  assert.deepEqual(log, [1, 2, "left", 1, "left"]);
  assert.deepEqual(outcomes(), [returned(2), returned(1)]);
});

test("on unsubscribing, the layers end from the inside out", () => {
  const log = [];
  const service = aspect({ run: () => rx.NEVER.pipe(rx.finalize(() => log.push("source"))) });
  after(service, "run", () => log.push("advice"));
  onCall(service, "run", { return: () => log.push("listener") });
  service.run().subscribe().unsubscribe();
  assert.deepEqual(log, ["source", "advice", "listener"]);
});

test("a call ends once, however often its Observable is subscribed to", () => {
  let attempts = 0;
  const flaky = () => rx.defer(() => ++attempts % 3 ? failing() : rx.of("up"));
  const { service, outcomes } = watch(flaky);
  assert.deepEqual(told(service.run().pipe(rx.retry(2))), ["up", "complete"]);
  assert.deepEqual(outcomes(), [threw(failure)]);

  told(rx.defer(() => service.run()).pipe(rx.retry(2)));
  assert.deepEqual(outcomes().slice(1), [threw(failure), threw(failure), returned("up")]);

  const retrying = watch(() => flaky().pipe(rx.retry(2)));
  told(retrying.service.run());
  assert.deepEqual(retrying.outcomes(), [returned("up")]);
});

test("a subscriber that leaves does not end the call while another stays", () => {
  const source = new rx.Subject();
  const { service, outcomes } = watch(() => rx.defer(() => source));
  const stream = service.run();
  const staying = told(stream);
  stream.subscribe().unsubscribe();
  assert.deepEqual(outcomes(), []);
  source.error(failure);
  assert.deepEqual([staying, outcomes()], [[failure], [threw(failure)]]);
});

test("an Observable behind a promise is followed too", async () => {
  for (const run of [async (make) => make(), (make) => Promise.resolve(make())]) {
    const { service, outcomes } = watch(run);
    const stream = await service.run(failing);
    assert.deepEqual(outcomes(), []);
    assert.deepEqual([told(stream), outcomes()], [[failure], [threw(failure)]]);
    const subject = new rx.Subject();
    assert.equal(await service.run(() => subject), subject);
    assert.deepEqual(outcomes().at(-1), returned(subject));
  }
});

test("where nothing waits for the end, the caller gets the very Observable", async () => {
  const service = aspect({ now: (value) => value, later: async (value) => value });
  before(service, "*", () => {});
  const [first, second] = [rx.of(1), rx.of(2)];
  assert.ok(service.now(first) === first && await service.later(second) === second);
});

test("an Observable is followed behind an async guard, and a sync veto throws at the call", async () => {
  const { service, outcomes } = watch(failing);
  const undo = before(service, "run", () => sleep());
  assert.deepEqual([told(await service.run()), outcomes()], [[failure], [threw(failure)]]);
  undo();
  before(service, "run", () => assert.fail("denied"));
  assert.throws(() => service.run(), /denied/);
});

test("what after-advice throws is the Observable's error", () => {
  const service = aspect({ fail: failing, succeed: () => rx.of(1) });
  const [replacement, heard] = [new Error("replaced"), []];
  afterThrowing(service, "fail", () => assert.fail(replacement));
  afterReturning(service, "succeed", () => assert.fail(replacement));
  onCall(service, "*", { throw: ({ error }) => heard.push(error) });
  assert.deepEqual(told(service.fail()), [replacement]);
  assert.deepEqual(told(service.succeed()), [1, replacement]);
  assert.deepEqual(heard, [replacement, replacement]);
});

test("what after-advice throws on unsubscribing goes to whoever unsubscribes", () => {
  const service = aspect({ run: () => new rx.Observable() });
  after(service, "run", () => assert.fail(failure));
  assert.throws(() => service.run().subscribe().unsubscribe(), { errors: [failure] });
});

test("the end of an Observable waits for async after-advice, and its values do not", async () => {
  const log = [];
  const service = aspect({ run: (make) => make() });
  after(service, "run", () => sleep().then(() => log.push("advice")));
  const run = (make) =>
    new Promise((resolve) => told(service.run(make).pipe(rx.finalize(resolve)), log));
  const running = run(() => rx.of(1));
  assert.deepEqual(log, [1]);
  await running;
  await run(failing);
  afterThrowing(service, "run", () => Promise.reject("replaced"));
  await run(failing);
  assert.deepEqual(log, [1, "advice", "complete", "advice", failure, "advice", "replaced"]);
});

test("a Subject, a view of one, or an Observable with more to it is a plain result", () => {
  class Feed extends rx.Observable {}
  const subject = new rx.BehaviorSubject(1);
  const results = [
    subject,
    subject.asObservable(),
    subject.pipe(rx.map(String)),
    subject.asObservable().pipe(rx.map(String)),
    new rx.ReplaySubject(),
    rx.connectable(rx.of(1)),
    Object.assign(rx.of(1), { cancel() {} }),
    new Feed(),
    { lift() {}, pipe() {}, subscribe() {} },
    Object.assign(Object.create(null), { lift: 1 }),
  ];
  for (const result of results) {
    const before = Object.getOwnPropertyDescriptors(result);
    const { service, outcomes } = watch(() => result);
    assert.ok(service.run() === result && outcomes()[0].value === result);
    assert.deepEqual(Object.getOwnPropertyDescriptors(result), before);
  }
});

test("an Observable that the object keeps in a field is a plain result", async () => {
  const shared = rx.of(1).pipe(rx.shareReplay(1));
  for (const run of [() => shared, async () => shared]) {
    const { service, outcomes } = watch(run, { shared });
    assert.equal(await service.run(), shared);
    assert.deepEqual(outcomes(), [returned(shared)]);
  }
});

test("one that is kept out of sight belongs to the first call, and is never patched", () => {
  let runs = 0;
  const shared = rx.defer(() => rx.of(++runs)).pipe(rx.shareReplay(1));
  const keys = Reflect.ownKeys(shared);
  const { service, outcomes } = watch(() => shared);
  const first = service.run();
  assert.deepEqual([told(shared), outcomes()], [[1, "complete"], []]);
  assert.deepEqual([told(first), outcomes()], [[1, "complete"], [returned(1)]]);
  assert.ok(service.run() === shared && outcomes()[1].value === shared);
  assert.deepEqual(Reflect.ownKeys(shared), keys);
});

test("a subscriber and its source see what they would see unadvised", () => {
  const operators = {
    take: () => rx.take(2),
    retry: () => rx.retry(1),
    repeat: () => rx.repeat(2),
    share: () => rx.share(),
    recover: () => rx.catchError(() => rx.of("recovered")),
    twice: () => (source) => rx.concat(source, source),
    both: () => (source) => rx.merge(source, source),
  };
  const signals = fc.array(fc.constantFrom("next", "next", "error", "complete"), { maxLength: 5 });
  const names = fc.array(fc.constantFrom(...Object.keys(operators)), { maxLength: 3 });

  function transcript(call, early, late, names) {
    const [log, subscribers] = [[], []];
    const source = new rx.Observable((subscriber) => {
      subscribers.push(subscriber);
      for (const signal of early) subscriber[signal](`${signal} ${log.push(subscriber.closed)}`);
      return () => log.push("teardown");
    });
    const subscription = call(source).pipe(...names.map((name) => operators[name]())).subscribe({
      next: (value) => log.push(value),
      error: (error) => log.push(error),
      complete: () => log.push("complete"),
    });
    for (const signal of late) for (const each of [...subscribers]) each[signal](signal);
    subscription.unsubscribe();
    return log;
  }

  fc.assert(
    fc.property(signals, signals, names, (...scenario) => {
      const { service, outcomes } = watch((source) => source);
      assert.deepEqual(transcript(service.run, ...scenario), transcript(rx.identity, ...scenario));
      assert.equal(outcomes().length, 1);
    }),
    { seed: 14, numRuns: 500 },
  );
});
