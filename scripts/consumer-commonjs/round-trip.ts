import { aspect, createBus, onCall } from "callweave";
import { logCalls } from "callweave/log";
import { tslogger } from "callweave/tslog";

class Users {
  async register(email: string, password: string) {
    return { email, isStrong: password.length > 12 };
  }
}

const bus = createBus();
const users = aspect(new Users(), { bus });
logCalls(bus, { logger: tslogger() });
onCall(users, "register", { return: ({ result }) => console.log(`welcome ${result.email}`) });
users.register("user@example.com", "hunter2");

// @ts-expect-error: the types are there, and are not `any`.
export const misspelled = () => onCall(users, "regster", {});
