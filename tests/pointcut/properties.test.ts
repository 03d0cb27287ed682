import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { pointcut } from "callweave/pointcut";

const settings = { seed: 4, numRuns: 500 };
const method = (fields) => ({
  target: Object.create(null),
  name: "X",
  method: "find",
  fn() {},
  tags: [],
  methodTags: [],
  ...fields,
});
const decide = (verdict, args) => typeof verdict === "function" ? verdict({ args }) : verdict;

const { tree } = fc.letrec((tie) => ({
  tree: fc.oneof(
    { maxDepth: 6, depthSize: "large" },
    fc.constantFrom("a", "b", "c", "number"),
    fc.tuple(fc.constantFrom("!", "not "), tie("tree")),
    fc.tuple(fc.constantFrom("&&", " and ", "||", " or "), tie("tree"), tie("tree")),
    fc.tuple(fc.constantFrom(" && ", "\n||\t"), tie("tree"), tie("tree")),
  ),
}));
const rankOf = ([operator, , right]) => !right ? 3 : /&|and/.test(operator) ? 2 : 1;

/** With only the parentheses that precedence needs. */
function print(node, outer = 0) {
  if (typeof node === "string") return node === "number" ? "args(number)" : `@within(${node})`;
  const [operator, left, right] = node;
  const rank = rankOf(node);
  const text = right
    ? print(left, rank) + operator + print(right, rank)
    : operator + print(left, 3);
  return rank < outer ? `(${text})` : text;
}

function evaluate(node, facts) {
  if (typeof node === "string") return facts.includes(node);
  const [left, right] = node.slice(1).map((each) => evaluate(each, facts));
  return [left || right, left && right, !left][rankOf(node) - 1];
}

test("operators have the usual precedence, in symbols and in words", () => {
  fc.assert(
    fc.property(tree, fc.subarray(["a", "b", "c", "number"]), (node, tags) => {
      const verdict = pointcut(print(node))(method({ tags }));
      assert.equal(decide(verdict, [tags.includes("number") ? 1 : ""]), evaluate(node, tags));
    }),
    settings,
  );
});

const word = (...marks) =>
  fc.string({ unit: fc.constantFrom(...marks), minLength: 1, maxLength: 3 });

test("a type pattern agrees with the regular expression that it stands for", () => {
  const segment = word("a", "b", "*", "*");
  const rest = fc.array(fc.tuple(fc.constantFrom(".", ".."), segment), { maxLength: 3 });
  const names = fc.array(fc.array(word("a", "b"), { minLength: 1, maxLength: 5 }), {
    minLength: 8,
  });
  fc.assert(
    fc.property(segment, rest, names, (first, others, all) => {
      const pattern = first + others.flat().join("");
      const parts = { "..": "\\.(?:[^.]+\\.)*", ".": "\\.", "*": "[^.]*" };
      const model = new RegExp(`^${pattern.replace(/\.\.|[.*]/g, (part) => parts[part])}$`);
      const selects = pointcut(`within(${pattern})`);
      for (const name of all.map((segments) => segments.join("."))) {
        assert.equal(selects(method({ name })), pattern === "*" || model.test(name), name);
      }
    }),
    settings,
  );
});

test("an argument list agrees with the regular expression that it stands for", () => {
  const parts = { "..": ".*", "*": ".", "number": "1", "string": "a" };
  const list = fc.array(fc.constantFrom(...Object.keys(parts)), { maxLength: 5 });
  fc.assert(
    fc.property(list, fc.array(fc.constantFrom(1, "a"), { maxLength: 5 }), (types, args) => {
      const model = new RegExp(`^${types.map((type) => parts[type]).join("")}$`);
      assert.equal(decide(pointcut(`args(${types})`)(method()), args), model.test(args.join("")));
    }),
    settings,
  );
});

test("a damaged expression either works or is refused with a column inside it", () => {
  const whole = "execution(@a !static * (@b shop..*+ || X).find*(*, ..)) && " +
    "!(within(a.B+) or args(*, Map)) || @within(t) and bean(*x)";
  const mark = fc.oneof(fc.constantFrom(..."()!@&|.*+,[]< ", ""), fc.string({ unit: "binary" }));
  const edits = fc.array(fc.tuple(fc.nat(whole.length), fc.nat(3), mark), { maxLength: 3 });
  const outcomes = new Set();
  fc.assert(
    fc.property(edits, (all) => {
      const text = all.reduce(
        (old, [at, count, added]) => old.slice(0, at) + added + old.slice(at + count),
        whole,
      );
      let selects;
      try {
        selects = pointcut(text);
      } catch (error) {
        assert.ok(error instanceof SyntaxError, error);
        assert.ok(Number(/column (\d+)/.exec(error.message)[1]) <= text.length + 1);
        return void outcomes.add("refused");
      }
      assert.equal(typeof decide(selects(method()), [1]), "boolean");
      outcomes.add("read");
    }),
    { ...settings, numRuns: 2000 },
  );
  assert.equal(outcomes.size, 2);
});
