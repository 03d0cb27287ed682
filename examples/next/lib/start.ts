import { currentContext } from "callweave/context";
import { logCalls } from "callweave/log";
import { afterCommit, afterRollback } from "callweave/transactions";
import { bus, runner } from "./shared";

await runner.client.exec(`
  create table users (email text primary key);
  create table invitations (token text primary key);
  insert into invitations values ('first-invitation'), ('second-invitation');
`);

logCalls(bus);

const report = (what: string) => (email: string) =>
  console.log(`${what} ${email}, asked by ${currentContext().actor}`);
bus.on("user.registered", afterCommit(report("Welcomed")));
bus.on("user.registered", afterRollback(report("Turned away")));
