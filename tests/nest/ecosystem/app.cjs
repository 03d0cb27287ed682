// Calls an app through GraphQL, a WebSocket and Passport, and prints what its guard and its log saw.
const { once } = require("node:events");
const { ApolloDriver } = require("@nestjs/apollo");
const { Controller, Injectable, Module, Post, UseGuards } = require("@nestjs/common");
const { NestFactory } = require("@nestjs/core");
const { GraphQLModule, Query, ResolveField, Resolver } = require("@nestjs/graphql");
const { AuthGuard, PassportStrategy } = require("@nestjs/passport");
const { WsAdapter } = require("@nestjs/platform-ws");
const { SubscribeMessage, WebSocketGateway } = require("@nestjs/websockets");
const { createBus } = require("callweave");
const { logCalls } = require("callweave/log");
const { CallweaveModule } = require("callweave/nest");
const { Strategy } = require("passport-local");
const WebSocket = require("ws");

function decorate(Class, onClass, onMethods = {}) {
  for (const [key, decorators] of Object.entries(onMethods)) {
    const descriptor = Object.getOwnPropertyDescriptor(Class.prototype, key);
    Reflect.decorate(decorators, Class.prototype, key, descriptor);
  }
  onClass(Class);
}

class Users {
  user() {
    return {};
  }
  name() {
    return "Ada";
  }
}
decorate(Users, Resolver("User"), { user: [Query()], name: [ResolveField()] });

class Chat {
  say() {
    return { event: "said" };
  }
}
decorate(Chat, WebSocketGateway(), { say: [SubscribeMessage("say")] });

class Login extends PassportStrategy(Strategy) {
  validate(username, password) {
    return password && { username };
  }
}
decorate(Login, Injectable());

class Sessions {
  open() {}
}
decorate(Sessions, Controller(), { open: [Post("login"), UseGuards(AuthGuard("local"))] });

const bus = createBus();
logCalls(bus);
const guarded = [];
const guard = { before: ({ name, method }) => void guarded.push(`${name}.${method}`) };
const typeDefs = "type User { name: String } type Query { user: User }";

class AppModule {}
Module({
  imports: [
    GraphQLModule.forRoot({ driver: ApolloDriver, typeDefs, playground: false }),
    CallweaveModule.forRoot({ bus, use: [guard] }),
  ],
  controllers: [Sessions],
  providers: [Users, Chat, Login],
})(AppModule);

async function main() {
  const app = await NestFactory.create(AppModule, { logger: ["error", "warn"] });
  app.useWebSocketAdapter(new WsAdapter(app));
  await app.listen(0, "127.0.0.1");
  const origin = await app.getUrl();
  const headers = { "content-type": "application/json" };
  const post = (path, body) =>
    fetch(origin + path, { method: "POST", headers, body: JSON.stringify(body) });

  const { data } = await (await post("/graphql", { query: "{ user { name } }" })).json();
  const { status } = await post("/login", { username: "ada", password: "correct horse" });
  const socket = new WebSocket(origin.replace("http", "ws"));
  await once(socket, "open");
  socket.send(JSON.stringify({ event: "say" }));
  await once(socket, "message");
  socket.close();
  await app.close();
  console.error(JSON.stringify({ data, status, guarded }));
}

main();
