import assert from "node:assert/strict";
import { test } from "node:test";
import { aspect, createBus } from "callweave";
import { logCalls } from "callweave/log";
import { history } from "callweave/trace";
import { Logger } from "tslog";
import { Logger as Logger4 } from "tslog4";
import { pinoLogger, printedBy } from "./loggers.ts";

const withoutIban = (args) =>
  JSON.parse(JSON.stringify(args, (key, value) => key === "iban" ? "gone" : value));
const middleware = (context) => ({ ...context, args: withoutIban(context.args) });
const pretty5 = (settings) =>
  new Logger({ type: "pretty", stack: { capture: "off" }, ...settings });
const pretty4 = (settings) => new Logger4({ hideLogPositionForProduction: true, ...settings });

function bankOn(logger) {
  const bus = createBus();
  logCalls(bus, { logger });
  return aspect({
    pay(iban, note) {
      if (note === "late") throw new Error("refused");
      return iban.length;
    },
  }, { bus, name: "Bank", use: [history()] });
}

function payTwice(bank) {
  bank.pay("DE0212", "rent");
  assert.throws(() => bank.pay("DE0212", "late"), /refused/);
}

const maskers = {
  "5, keys": () => pretty5({ mask: { keys: ["IBAN"], caseInsensitive: true } }),
  "5, paths": () => pretty5({ mask: { paths: ["args.iban"] } }),
  "5, an anchored RegExp": () => pretty5({ mask: { regex: [/^DE\d+$/] } }),
  "5, middleware": () => pretty5({ middleware: [middleware] }),
  "5, a parent's middleware": () => pretty5({ middleware: [middleware] }).getSubLogger(),
  "4, keys": () => pretty4({ maskValuesOfKeys: ["iban"] }),
  "4, keys and JSON": () => pretty4({ type: "json", maskValuesOfKeys: ["iban"] }),
  "4, an anchored RegExp": () => pretty4({ maskValuesRegEx: [/^DE\d+$/] }),
  "4, a mask function": () => pretty4({ overwrite: { mask: withoutIban } }),
};

for (const [name, create] of Object.entries(maskers)) {
  test(`tslog ${name}: its masking reaches the line and the history`, () => {
    const text = printedBy(() => payTwice(bankOn(create()))).join("\n");
    assert.match(text, /rent.*at Bank\.pay\(iban: /s);
    assert.doesNotMatch(text, /DE0212/);
  });
}

test("tslog: middleware that is added later is applied from then on", () => {
  const logger = pretty5();
  const bank = bankOn(logger);
  assert.match(printedBy(() => bank.pay("DE0212", "rent"))[0], /Bank\.pay\(iban: "DE0212"/);
  logger.use(middleware);
  assert.doesNotMatch(printedBy(() => payTwice(bank)).join(), /DE0212/);
});

test("tslog 4 with no masking of its own gets one line, and its level is heeded", () => {
  const logger = pretty4();
  const bank = bankOn(logger);
  assert.match(printedBy(() => bank.pay("DE0212", "rent"))[0], /Bank\.pay\(iban: "DE0212".* ms/);
  logger.settings.minLevel = 6;
  let lines = 0;
  logger.info = () => lines++;
  bank.pay("DE0212", "rent");
  assert.equal(lines, 0);
});

test("pino: redact reaches the line and the history, and leaves the rest", () => {
  const cases = [
    [["args.iban"], 'at Bank.pay(iban: "[Redacted]", note: "late")'],
    [{ paths: ["*.iban"], remove: true }, 'at Bank.pay(note: "late")'],
    [["args"], 'at Bank.pay(args: "[Redacted]")'],
  ];
  for (const [redact, expected] of cases) {
    const { logger, lines, texts } = pinoLogger({ redact });
    payTwice(bankOn(logger.child({ part: "bank" })));
    assert.deepEqual(lines[1].history, [expected]);
    assert.doesNotMatch(texts.join(), /DE0212/);
  }
});
