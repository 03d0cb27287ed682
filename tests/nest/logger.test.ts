import assert from "node:assert/strict";
import { test } from "node:test";
import { aspect } from "callweave";
import { logCalls } from "callweave/log";
import { nestLogger } from "callweave/nest";
import { withApp } from "./setup.ts";

test("nestLogger writes masked text through the app's logger, at Nest's levels", () =>
  withApp({}, (app) => {
    const lines = [];
    const levels = ["verbose", "debug", "log", "warn", "error", "fatal"];
    const printerOf = (level) => (text, ...rest) => lines.push(`${level} ${rest.at(-1)} ${text}`);
    app.useLogger(Object.fromEntries(levels.map((level) => [level, printerOf(level)])));
    const users = aspect({
      login(user, password) {
        if (user !== "admin") throw new Error(`No ${password}`);
      },
    }, { name: "Users" });
    logCalls(users, { logger: nestLogger(), levels: { start: "trace" } });

    users.login("admin", "hunter2");
    assert.throws(() => users.login("a\nb", "hunter2"));
    assert.deepEqual(lines.map((line) => line.split("\n")[0].replace(/[\d.]+ ms/, "some ms")), [
      'verbose Calls Users.login(user: "admin", password: ***) started',
      'log Calls Users.login(user: "admin", password: ***) in some ms',
      'verbose Calls Users.login(user: "a\\nb", password: ***) started',
      'error Calls Users.login(user: "a\\nb", password: ***) threw Error("No ***") after some ms',
    ]);
    assert.doesNotMatch(lines.join(), /hunter2/);
  }));
