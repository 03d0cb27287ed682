import { aspect } from "callweave";
import { validate } from "callweave/aspects";
import { defineErrors } from "callweave/http";
import { transactional } from "callweave/transactions";
import { notFound } from "next/navigation";
import * as v from "valibot";
import { bus, runner } from "./shared";

const db = runner.client;
const errors = defineErrors({
  NotInvited: { code: 1001, status: 403, message: "That invitation is not valid" },
});

class Users {
  async register(email: string, token: string) {
    await db.query("insert into users values ($1)", [email]);
    bus.emit("user.registered", email);
    const { affectedRows } = await db.query("delete from invitations where token = $1", [token]);
    if (!affectedRows) throw new errors.NotInvited();
    return { email };
  }

  async find(email: string) {
    const { rows } = await db.query<{ email: string }>("select * from users where email = $1", [
      email,
    ]);
    return rows[0] ?? notFound();
  }
}

const email = v.pipe(v.string(), v.email("Give an email address"));

export const users = aspect(new Users(), {
  bus,
  use: [
    validate({ pointcut: "register", args: [email, v.string()] }),
    transactional(runner, { pointcut: "register" }),
  ],
});
