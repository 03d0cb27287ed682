import "reflect-metadata";
import assert from "node:assert/strict";
import {
  applyDecorators,
  Controller,
  Get,
  Module,
  Param,
  SetMetadata,
  UseGuards,
} from "@nestjs/common";
import { ExternalContextCreator, MetadataScanner, NestFactory, Reflector } from "@nestjs/core";
import { PathsExplorer } from "@nestjs/core/router/paths-explorer.js";
import { advised, use } from "callweave/decorators";

const log = [];
const guard = { before: ({ method }) => log.push(method) };

const roles = {
  canActivate(context) {
    const reflector = new Reflector();
    log.push(reflector.getAll("role", [context.getClass(), context.getHandler()]).join());
    return true;
  },
};

@advised()
@Controller("users")
@SetMetadata("role", "user")
@UseGuards(roles)
class Users {
  @use(guard)
  @Get(":id")
  @SetMetadata("role", "reader")
  find(@Param("id") id: string): string {
    return id;
  }

  @Get()
  @applyDecorators(use(guard), SetMetadata("role", "admin"))
  list() {}

  @Get("count")
  count() {}
}

@Module({ controllers: [Users] })
class App {}

const app = await NestFactory.createApplicationContext(App, { logger: false, abortOnError: false });
const users = app.get(Users);

// What Nest's router does with a controller: it finds the routes, and runs guards and handler.
const routes = new PathsExplorer(new MetadataScanner()).scanForPaths(users);
assert.deepEqual(routes.map(({ path }) => `${path}`), ["/:id", "/", "/count"]);
for (const { targetCallback, methodName } of routes) {
  await app.get(ExternalContextCreator).create(users, targetCallback, methodName)();
}
assert.deepEqual(log, ["user,reader", "find", "user,admin", "list", "user,"]);

assert.equal(Reflect.getOwnMetadata("path", Users), "users");
assert.equal(Reflect.getOwnMetadata("path", Users.prototype.find), ":id");
assert.deepEqual(Reflect.getOwnMetadata("design:paramtypes", Users.prototype, "find"), [String]);
const parameters = Reflect.getOwnMetadata("__routeArguments__", users.constructor, "find");
assert.deepEqual(Object.values(parameters).map(({ data }) => data), ["id"]);
assert.deepEqual([Users.name, users.find.name], ["Users", "find"]);
await app.close();
console.log("done");
