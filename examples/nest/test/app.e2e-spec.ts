import { mkdtempSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { INestApplication } from "@nestjs/common";
import { ExpressAdapter } from "@nestjs/platform-express";
import { FastifyAdapter } from "@nestjs/platform-fastify";
import { Test } from "@nestjs/testing";
import request from "supertest";
import { AppModule } from "../src/app.module";

const adapters = Object.entries({ Express: ExpressAdapter, Fastify: FastifyAdapter });

describe.each(adapters)("on %s", (_, Adapter) => {
  let app: INestApplication;
  let folder: string;
  let log: jest.SpyInstance;

  beforeEach(async () => {
    folder = process.env.MAIL_FOLDER = mkdtempSync(join(tmpdir(), "mail-"));
    log = jest.spyOn(console, "log").mockImplementation();
    const module = await Test.createTestingModule({ imports: [AppModule] }).compile();
    app = module.createNestApplication(new Adapter());
    await app.listen(0, "127.0.0.1");
  });

  afterEach(() => {
    log.mockRestore();
    rmSync(folder, { recursive: true });
  });

  const register = (user: object) => request(app.getHttpServer()).post("/users").send(user);

  /** Closes the app, which waits for mail. */
  async function outcome() {
    const { body: users } = await request(app.getHttpServer()).get("/users");
    await app.close();
    const mails = readdirSync(folder).map((file) => readFileSync(join(folder, file), "utf8"));
    return { users, mails };
  }

  it("saves a user, logs the call with its request, and sends a mail", async () => {
    await register({ email: "ada@example.com" }).set("x-request-id", "r-17").expect(201);

    expect(await outcome()).toEqual({
      users: [{ id: 1, email: "ada@example.com" }],
      mails: [expect.stringContaining("To: ada@example.com")],
    });
    expect(log.mock.calls.flat()).toContainEqual(
      expect.stringMatching(/UsersService.*register.*r-17/s),
    );
  });

  it("answers a bad address with 400 and the issue", async () => {
    const { body } = await register({ email: "ada" }).expect(400);

    expect(body.issues).toMatchObject([{ path: [expect.anything(), "email"] }]);
    expect(await outcome()).toEqual({ users: [], mails: [] });
  });

  it("keeps no row and sends no mail after a rollback", async () => {
    await register({ email: "ada@example.com", invitation: "winter" }).expect(404);

    expect(await outcome()).toEqual({ users: [], mails: [] });
  });
});
