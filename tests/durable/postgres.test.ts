// One file, so that the cases share one process and one server.
import "./newer-node/switch.ts";
import "./cases/events.ts";
import "./cases/calls.ts";
import "./cases/transactions.ts";
import "./cases/runners.ts";
import "./cases/storing.ts";
import "./cases/failures.ts";
import "./cases/workers.ts";
import "./cases/subscriptions.ts";
import "./cases/order.ts";
import "./cases/once.ts";
import "./cases/format.ts";
import "./cases/mail-and-audit.ts";
