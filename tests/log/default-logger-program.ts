import { aspect } from "callweave";
import { logCalls } from "callweave/log";
import { Users } from "./users.ts";

const users = aspect(new Users());
logCalls(users);
users.login("ada", "hunter2");
