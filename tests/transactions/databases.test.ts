// One file, so that the cases share one process, one server and one PGlite.
import "./cases/recipes.ts";
import "./cases/truth.ts";
import "./cases/clients.ts";
import "./cases/nested.ts";
import "./cases/model.ts";
