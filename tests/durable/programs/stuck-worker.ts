// Takes an event, prints its id, and never finishes it.
import process from "node:process";
import { createBus } from "callweave";
import { currentContext } from "callweave/context";
import { createDurable } from "callweave/durable";
import { PgBoss } from "pg-boss";

const durable = createDurable({ boss: new PgBoss(process.argv[2]), bus: createBus() });
durable.on("paid", () => new Promise(() => console.log(currentContext().delivery.id)), {
  name: "books",
});
await durable.start();
