import assert from "node:assert/strict";
import { test } from "node:test";
import { aspect } from "callweave";
import { sleep } from "../support/runtime.ts";

class Orders {
  place() {}
}
class Users {
  register() {}
}
const on = (pointcut, fields = {}) => ({ pointcut, before() {}, ...fields });

async function warningsOf(setUp) {
  await sleep();
  const [warn, warnings] = [console.warn, []];
  console.warn = (text) => warnings.push(text);
  try {
    setUp();
    await sleep();
  } finally {
    console.warn = warn;
  }
  return warnings;
}

test("a name in use that no object has is warned of, once", async () => {
  for (const [typo, inPlace] of [["plce", false], ["palce", true]]) {
    const pointcut = inPlace ? ["place", typo] : typo;
    assert.deepEqual(
      await warningsOf(() =>
        [new Orders(), new Orders()].map((it) => aspect(it, { use: [on(pointcut)], inPlace }))
      ),
      [
        `callweave: an aspect in use will not run, because Orders has no method "${typo}". ` +
        "If that is meant, give it required: false",
      ],
    );
  }
});

test("a list that several objects share draws no warning, whichever comes first", async () => {
  const use = [on("place"), on(["register", "place"]), on("delete*"), on("Stock.take")];
  const setUp = () => [new Users(), new Orders()].map((each) => aspect(each, { use }));
  assert.deepEqual(await warningsOf(setUp), []);
  assert.deepEqual(await warningsOf(() => aspect(new Users(), { use })), []);
});

test("nor does a name that is optional, made up, nested, added at once or a function's", async () => {
  const warnings = await warningsOf(() => {
    aspect(new Orders(), { use: [on("purge", { required: false })] });
    aspect(new Proxy({}, { get: (_, key) => key === "find" ? () => {} : undefined }), {
      use: [on("find")],
    });
    aspect({ orders: new Orders() }, { deep: true, use: [on("place")] });
    aspect({}, { use: [on("later")] }).later = () => {};
    aspect(function send() {}, { use: [on("send")] });
    aspect(function a() {}, { name: "notify", use: [on("notify")] });
  });
  assert.deepEqual(warnings, []);
});

test("a target that throws at every look gets its warning, and no error", async () => {
  const warnings = await warningsOf(() => {
    const { proxy, revoke } = Proxy.revocable({}, {});
    aspect(proxy, { name: "Gone", use: [on("vanish")] });
    revoke();
  });
  assert.match(warnings.join(), /Gone has no method "vanish"/);
});
