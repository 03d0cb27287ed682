import { createHttp, readJson, success } from "callweave/http";
import type { Logger } from "callweave/log";
import { type Context, Hono } from "hono";
import type { History } from "./history.ts";
import type { StudentService } from "./student-service.ts";

const numericParameters = ["minAge", "maxAge", "page", "size"];

// `Number` alone would take "", "0x10" and "1e3".
const toNumber = (text = "") => /^-?\d+$/.test(text) ? Number(text) : NaN;
const idOf = (c: Context) => toNumber(c.req.param("id"));

// The service validates all that it is given, so these only claim a type.
const bodyOf = <Body>(c: Context) => readJson(c.req.raw, { maxBytes: 100_000 }) as Promise<Body>;
const searchOf = (c: Context) =>
  Object.fromEntries(
    Object.entries(c.req.query())
      .map(([key, text]) => [key, numericParameters.includes(key) ? toNumber(text) : text]),
  );

interface School {
  students: StudentService;
  history: History;
}

export function createHandler({ students, history }: School, logger?: Logger) {
  const http = createHttp({ logger });
  const app = new Hono().onError(http.errorResponse).notFound(http.notFound);

  app.post("/students", async (c) => c.json(success(await students.enrol(await bodyOf(c))), 201));
  app.post("/students/batch", async (c) => {
    return c.json(success(await students.enrolAll(await bodyOf(c))), 201);
  });
  app.get("/students", async (c) => c.json(success(await students.list(searchOf(c)))));
  app.get("/students/:id", async (c) => c.json(success(await students.get(idOf(c)))));
  app.put(
    "/students/batch",
    async (c) => c.json(success(await students.updateAll(await bodyOf(c)))),
  );
  app.put("/students/:id", async (c) => {
    return c.json(success(await students.update(idOf(c), await bodyOf(c))));
  });
  app.delete("/students/:id", async (c) => c.json(success(await students.remove(idOf(c)))));

  const csv = { "content-type": "text/csv; charset=utf-8" };
  app.get("/history", async (c) => c.html(await history.show(undefined, "html")));
  app.get("/students/:id/history", async (c) => c.html(await history.show(idOf(c), "html")));
  app.get(
    "/students/:id/history.csv",
    async (c) => c.body(await history.show(idOf(c), "csv"), 200, csv),
  );
  app.post("/students/:id/erase", async (c) => c.json(success(await history.erase(idOf(c)))));

  return http.wrap(app.fetch);
}
