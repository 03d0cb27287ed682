import "reflect-metadata";
import assert from "node:assert/strict";
import { forwardRef, Inject, Injectable, Module, Optional, Scope } from "@nestjs/common";
import { NestFactory } from "@nestjs/core";
import { createBus, isAdvised, onCall } from "callweave";
import { advised, on, subscribe, tag, use } from "callweave/decorators";
import { pointcut } from "callweave/pointcut";

const log = [];
const noting = (label) => ({
  before: ({ name, method }) => log.push(`${label} ${name}.${method}`),
});

@Injectable()
class Repository {
  readonly #rows = [];
  insert(email) {
    return this.#rows.push(email);
  }
}

// Above Nest's decorator here and below it further on, since both orders have to work.
@advised((users) => ({ name: "app.Users", bus: users.bus }))
@Injectable()
class Users {
  constructor(
    private readonly repository: Repository,
    @Inject("bus") readonly bus,
    @Optional() @Inject("absent") readonly absent,
  ) {}

  @tag("write")
  @use(noting("guard"))
  async register(email) {
    const id = this.repository.insert(email);
    await this.bus.publish("user.registered", email);
    return id;
  }
}

@Injectable()
@use(noting("mail"))
class Mailer {
  #undo;
  constructor(@Inject("bus") private readonly bus, readonly users: Users) {}
  onModuleInit() {
    this.#undo = subscribe(this, this.bus);
  }
  onModuleDestroy() {
    this.#undo();
  }
  @on("user.registered")
  welcome(email) {
    log.push(`welcome ${email}`);
  }
}

@Injectable({ scope: Scope.TRANSIENT })
@advised()
class Session {}

// In a circle, Nest copies the fields onto an object that it made without the constructor.
@Injectable()
@advised((hen) => ({ bus: hen.bus, use: [noting("circle")] }))
class Hen {
  constructor(@Inject(forwardRef(() => Egg)) readonly egg, @Inject("bus") readonly bus) {}
  @tag("write")
  lay() {
    return this.egg.hatch();
  }
}

@Injectable()
@advised({ use: [noting("circle")] })
class Egg {
  constructor(@Inject(forwardRef(() => Hen)) readonly hen) {}
  hatch() {
    return this.hen;
  }
}

const bus = createBus();
onCall(bus, pointcut("@annotation(write)"), {
  return: ({ method }) => log.push(`audit ${method}`),
});

@Module({
  providers: [Repository, Users, Mailer, Session, Hen, Egg, { provide: "bus", useValue: bus }],
})
class App {}

const app = await NestFactory.createApplicationContext(App, { logger: false, abortOnError: false });
const users = app.get(Users);
assert.ok(users instanceof Users && isAdvised(users));
assert.equal(app.get(Mailer).users, users);
assert.deepEqual(log.splice(0), ["mail Mailer.onModuleInit"]);

assert.equal(await users.register("user@example.com"), 1);
assert.deepEqual(log.splice(0), [
  "guard app.Users.register",
  "mail Mailer.welcome",
  "welcome user@example.com",
  "audit register",
]);

assert.equal(app.get(Hen).lay(), app.get(Hen));
assert.deepEqual(log.splice(0), ["circle Hen.lay", "circle Egg.hatch", "audit lay"]);

const sessions = [await app.resolve(Session), await app.resolve(Session)];
assert.ok(sessions[0] !== sessions[1] && sessions.every(isAdvised));

await app.close();
bus.emit("user.registered", "late@example.com");
assert.deepEqual(log, ["mail Mailer.onModuleDestroy"]);
console.log("done");
