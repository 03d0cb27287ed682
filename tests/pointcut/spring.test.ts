// The expressions are those of the Spring reference's page on declaring pointcuts.
import assert from "node:assert/strict";
import { test } from "node:test";
import { aspect, createBus, onCall } from "callweave";
import { pointcut } from "callweave/pointcut";
import { assertRefused, watch } from "./setup.ts";

class AccountService {
  transfer(_from, _to) {}
  setLimit(_limit) {}
}
class SavingsService extends AccountService {}
class TradeService {
  trade(_symbol) {}
}

function heardWith(expression, named = {}) {
  const bus = createBus();
  const heard = [];
  onCall(bus, pointcut(expression, { named }), { start: ({ method }) => heard.push(method) });
  const accounts = aspect(new AccountService(), {
    bus,
    name: "com.xyz.service.AccountService",
    methodTags: { transfer: ["Transactional"] },
  });
  accounts.transfer(1, "savings");
  accounts.setLimit(5);
  aspect(new TradeService(), { bus, tags: ["Transactional"] }).trade("ACME");
  aspect({ quote() {} }, { bus, name: "com.xyz.service.fx.Rates" }).quote();
  aspect({ load() {} }, { bus, name: "com.xyz.dao.AccountDao", tags: ["Repository"] }).load();
  aspect({ close() {} }, { bus, name: "com.xyz.trading.late.Desk" }).close();
  return heard.join(" ");
}

const transactional = "org.springframework.transaction.annotation.Transactional";
const everything = "transfer setLimit trade quote load close";

for (
  const [expression, expected] of Object.entries({
    "execution(* *(..))": everything,
    "execution(public * *(..))": everything,
    "execution(* transfer(..))": "transfer",
    "execution(* set*(..))": "setLimit",
    "execution(* com.xyz.service.AccountService.*(..))": "transfer setLimit",
    "execution(* com.xyz.service.*.*(..))": "transfer setLimit",
    "execution(* com.xyz.service..*.*(..))": "transfer setLimit quote",
    "execution(* com.xyz..service.*.*(..))": "transfer setLimit",
    "execution(* com.xyz.dao.*.*(..))": "load",
    "execution(* *())": "quote load close",
    "execution(* *(*))": "setLimit trade",
    "execution(* *(*,*)) && args(*,String)": "transfer",
    "within(com.xyz.service.*)": "transfer setLimit",
    "within(com.xyz.service..*)": "transfer setLimit quote",
    "this(com.xyz.service.AccountService)": "transfer setLimit",
    "target(com.xyz.service.AccountService)": "transfer setLimit",
    [`@target(${transactional})`]: "trade",
    [`@within(${transactional})`]: "trade",
    [`@annotation(${transactional})`]: "transfer",
    [`execution(@${transactional} * *(..))`]: "transfer",
    "within(@org.springframework.stereotype.Repository *)": "load",
    "bean(tradeService)": "trade",
    "bean(*Service)": "transfer setLimit trade",
    "execution(* com.xyz.service.*.*(..)) and not execution(* set*(..))": "transfer",
  })
) {
  test(`Spring's ${expression}`, () => assert.equal(heardWith(expression), expected));
}

test("Spring's named pointcuts, by their short and their qualified name", () => {
  const named = {
    publicMethod: "execution(public * *(..))",
    inTrading: "within(com.xyz.trading..*)",
    tradingOperation: "publicMethod() && inTrading()",
  };
  assert.equal(heardWith("tradingOperation()", named), "close");
  assert.equal(heardWith("com.xyz.Pointcuts.tradingOperation()", named), "close");
});

test("a qualified target takes in a subclass in the same package", () => {
  const savings = aspect(new SavingsService(), { name: "com.xyz.service.SavingsService" });
  const seen = watch(savings, pointcut("target(com.xyz.service.AccountService)"));
  savings.transfer();
  assert.deepEqual(seen, ["transfer"]);
  assert.throws(() => watch(savings, pointcut("target(org.other.AccountService)")), TypeError);
});

test("what only Java can know is refused with the reason", () => {
  assertRefused("execution(▸String *(..))", /declared return type/);
  assertRefused("execution(public ▸void set*(..))", /declared return type/);
  assertRefused("execution(▸java.util.List<String> *(..))", /declared return type/);
  assertRefused("execution(▸!void *(..))", /declared return type/);
  assertRefused("execution(▸(@Immutable *) *(..))", /declared return type/);
  assertRefused("execution(* *(..) ▸throws IOException)", /does not declare what a method throws/);
  assertRefused("execution(▸private * *(..))", /TypeScript erases/);
  assertRefused("execution(▸!public * *(..))", /TypeScript erases/);
  assertRefused("execution(▸synchronized * *(..))", /no JavaScript method is synchronized/);
  assertRefused("args(▸java.io.Serializable)", /no counterpart/);
  assertRefused("args(List▸<String>)", /type arguments/);
  assertRefused("args(▸account, ..)", /not bound by name.*call\.args/);
  assertRefused("dao(▸account)", /binds no parameters/, { named: { dao: "bean(*Dao)" } });
});

test("the designators that Spring refuses are refused", () => {
  const names = "call get set preinitialization staticinitialization initialization handler " +
    "adviceexecution withincode if @this @withincode";
  for (const name of names.split(" ")) assertRefused(`▸${name}(*)`, /AspectJ's compiler/);
});
