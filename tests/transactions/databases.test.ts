// One file, so that the cases share one process, one server and one PGlite.
import "./cases/runners.ts";
import "./cases/truth.ts";
import "./cases/clients.ts";
import "./cases/nested.ts";
import "./cases/runner-client.ts";
import "./cases/modes.ts";
import "./cases/libraries.ts";
import "./cases/prisma.ts";
import "./cases/streams.ts";
import "./cases/one-database.ts";
import "./cases/connections.ts";
import "./cases/mysql.ts";
import "./cases/model.ts";
import "./cases/nestings.ts";
