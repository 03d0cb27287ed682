// Checked in both decorator modes, so an expected error stands right above its decorator.
import { type AnyBus, type CallThrow, createBus, type Undo } from "callweave";
import { advised, named, type On, on, subscribe, tag, use } from "callweave/decorators";
import { expectType } from "./assert.ts";

interface Events {
  "user.registered": { email: string };
  "order.placed": { sku: string };
}
const bus = createBus<Events>();
const guard = { before(): void {} };
const onUser: On<Events> = on;

@advised((users: Users) => ({ bus: users.bus }))
@named("shop.Users")
@tag("service")
@use(guard)
class Users {
  static limit = 5;
  readonly bus: AnyBus;
  constructor(bus: AnyBus) {
    this.bus = bus;
  }

  @tag("read")
  @use(guard, guard)
  find<Key>(key: Key): Key[] {
    return [key];
  }

  @use(guard)
  static create(): void {}

  @tag("read")
  @on("tick", { once: true, filter: (count: number) => count > 1 })
  count = (_count: number): void => {};

  @on("tick")
  private handle = (): void => {};

  @onUser("user.registered", { filter: ({ email }) => email !== "" })
  @use(guard)
  protected async welcome(_event: { email: string }): Promise<void> {}

  @onUser("call:throw")
  alert(_event: CallThrow): void {}

  @onUser(["user.registered", "order.*"], { filter: (_event, type) => type !== "order.placed" })
  record(_event: { email: string } | { sku: string }, _type: keyof Events): void {}

  @on(["tick", Symbol.iterator])
  tick(): void {}

  @onUser("user.*")
  note(_payload: unknown, _type: string): void {}
}

expectType<number[]>()(new Users(bus).find(1 as number));
expectType<number>()(Users.limit);
expectType<Undo>()(subscribe(new Users(bus), bus));

@advised({ bus })
abstract class _Abstract {}

@advised()
class _Singleton {
  private constructor() {}
}

// @ts-expect-error: the function is for another class
@advised((users: Users) => ({ bus: users.bus }))
class _Other {}

// @ts-expect-error: @on goes on a method
@on("tick")
class _Listening {}

class _Wrong {
  // @ts-expect-error: no such event
  @onUser("user.registred")
  misspelled(): void {}

  // @ts-expect-error: the payload has no id
  @onUser("user.registered")
  mistyped(_event: { id: number }): void {}

  // @ts-expect-error: an order has no email
  @onUser(["user.registered", "order.placed"])
  narrow(_event: { email: string }): void {}

  // @ts-expect-error: no such event in the list
  @onUser(["user.registered", "order.plcaed"])
  listed(): void {}

  // @ts-expect-error: @advised goes on a class
  @advised()
  method(): void {}

  // @ts-expect-error: @use does not go on a field
  @use(guard)
  arrow = (): void => {};

  // @ts-expect-error: a number is not a method
  @tag("size")
  get size(): number {
    return 0;
  }
}

// @ts-expect-error: a tag is needed
tag();
// @ts-expect-error: instances are always advised in place
advised({ inPlace: false });
