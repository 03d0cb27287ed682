import assert from "node:assert/strict";
import { scryptSync } from "node:crypto";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { ValidationError } from "callweave/aspects";
import { currentTransaction } from "callweave/transactions";
import { parse } from "csv-parse/sync";
import { errors } from "../../examples/school/errors.ts";
import { cost } from "../../examples/school/password.ts";
import { deliversAtNextStart, survivesKill } from "./processes.ts";
import { realCost } from "./quick.ts";
import { applicant, password, testsOnSharedSchools } from "./setup.ts";

const test = testsOnSharedSchools();
const recipients = (mails) => mails.map(({ to }) => to[0].address).sort();

test("the service enrols, hashes, validates and mails", async ({ students, database, mails }) => {
  const ada = await students.enrol(
    applicant("ada", { name: " <Ada> ", email: "ADA@example.com", id: 9 }),
  );
  assert.deepEqual(ada, { id: 1, name: "<Ada>", email: "ada@example.com", age: 20 });
  const [{ password_hash }] = await database.query("select password_hash from students");
  const [, N, r, p, salt, key] = password_hash.split("$");
  const named = { N: +N, r: +r, p: +p, maxmem: 2 ** 26 };
  assert.equal(scryptSync(password, salt, 32, named).toString("base64url"), key);
  assert.ok(realCost.N >= 2 ** 15);
  await assert.rejects(students.enrol(applicant("ada")), errors.EmailTaken);
  await assert.rejects(students.enrol(applicant("bob", { age: 17 })), ValidationError);
  await assert.rejects(students.get(2), errors.NoSuchStudent);
  const sent = await mails();
  assert.deepEqual(recipients(sent), ["ada@example.com"]);
  assert.match(sent[0].html, /Hello &lt;Ada&gt;/);
});

test("no password is hashed while a transaction is open", async ({ students, database }) => {
  const { N } = cost;
  const seen = new Set();
  // Each hash reads the cost.
  const get = () => (seen.add(currentTransaction(database.runner) ? "inside" : "outside"), N);
  Object.defineProperty(cost, "N", { get });
  try {
    await students.enrolAll([applicant("a"), applicant("b")]);
    await students.update((await students.enrol(applicant("c"))).id, applicant("d"));
  } finally {
    Object.defineProperty(cost, "N", { value: N, writable: true });
  }
  assert.deepEqual([...seen], ["outside"]);
}, "PGlite");

test("a student is made, read, changed and removed", async ({ send, database }) => {
  const data = { id: 1, name: "ada", email: "ada@example.com", age: 18 };
  const ok = { status: 200, code: 0, msg: "ok" };
  assert.deepEqual(await send("POST", "/students", applicant("ada", { age: 18 })), {
    ...ok,
    status: 201,
    data,
  });
  assert.deepEqual(await send("GET", "/students/1"), { ...ok, data });
  const hash = () => database.query("select password_hash from students where id = 1");
  const first = await hash();
  assert.deepEqual((await send("PUT", "/students/1", { ...data, age: 30 })).data, {
    ...data,
    age: 30,
  });
  assert.deepEqual(await hash(), first);
  assert.deepEqual(
    (await send("PUT", "/students/1", { ...data, password: "another one" })).data,
    data,
  );
  assert.notDeepEqual(await hash(), first);
  assert.equal(
    (await send("PUT", "/students/1", { ...data, age: undefined, pasword: "a third one" })).msg,
    "The field is missing (at student.age); There is no such field (at student.pasword)",
  );
  await send("POST", "/students", applicant("bob"));
  assert.equal((await send("PUT", "/students/2", data)).code, 1002);
  assert.deepEqual(await send("DELETE", "/students/1"), { ...ok, data });
  for (const [method, body] of [["GET"], ["DELETE"], ["PUT", data]]) {
    const missing = { status: 404, code: 1001, msg: "There is no student 1", data: null };
    assert.deepEqual(await send(method, "/students/1", body), missing);
  }
});

test("a batch is all or nothing, and so is its mail", async ({ send, mails }) => {
  const batch = (...all) => send("POST", "/students/batch", all);
  assert.equal((await batch(applicant("a"), applicant("b"), applicant("a"))).status, 409);
  const invalid = await batch(applicant("a"), applicant("b", { age: 1 }));
  assert.deepEqual(invalid.data.issues.map(({ path }) => path), [["students", 1, "age"]]);
  assert.equal((await send("GET", "/students")).data.total, 0);
  assert.deepEqual(await mails(), []);
  const { status, data } = await batch(applicant("b"), applicant("a"));
  assert.deepEqual([status, data.map(({ name }) => name)], [201, ["b", "a"]]);
  assert.deepEqual(recipients(await mails()), ["a@example.com", "b@example.com"]);
});

test("of racing requests for one email, one wins and one mail goes out", async ({ send, mails, database }) => {
  const statuses = async (requests) =>
    (await Promise.all(requests)).map(({ status }) => status).sort();
  const singles = Array.from({ length: 5 }, () => send("POST", "/students", applicant("ada")));
  assert.deepEqual(await statuses(singles), [201, 409, 409, 409, 409]);
  // Slow inserts make the two batches deadlock on PostgreSQL.
  await database.query(
    "create function dawdle() returns trigger language plpgsql as 'begin perform pg_sleep(0.3); return new; end'",
  );
  await database.query(
    "create trigger dawdle after insert on students for each row execute function dawdle()",
  );
  const crossed = [["x", "y"], ["y", "x"]].map((names) =>
    send("POST", "/students/batch", names.map((name) => applicant(name)))
  );
  const outcome = await statuses(crossed).finally(() =>
    database.query("drop function dawdle cascade")
  );
  assert.deepEqual(outcome, [201, 409]);
  assert.deepEqual(recipients(await mails()), [
    "ada@example.com",
    "x@example.com",
    "y@example.com",
  ]);
});

test("the list is filtered, sorted and paged, and % is only a character", async ({ send, students }) => {
  const names = ["ann", "100% bo", "c_y", "d\\'an"];
  await students.enrolAll(
    names.map((name, index) => applicant(`s${index}`, { name, age: 20 + index })),
  );
  const found = async (query) =>
    (await send("GET", `/students?${query}`)).data.items.map(({ name }) => name);
  assert.deepEqual(await found("name=%25"), ["100% bo"]);
  assert.deepEqual(await found("name=_"), ["c_y"]);
  assert.deepEqual(await found("name=%5C'"), ["d\\'an"]);
  assert.deepEqual(await found("name=AN&sort=-age"), ["d\\'an", "ann"]);
  assert.deepEqual(await found("email=S2@"), ["c_y"]);
  assert.deepEqual(await found("minAge=21&maxAge=22"), ["100% bo", "c_y"]);
  assert.deepEqual(await found("sort=name&size=2&page=1"), ["100% bo", "ann"]);
  assert.deepEqual(await found("sort=-id&size=3&page=2"), ["ann"]);
  const beyond = await send("GET", "/students?page=1000000&size=100");
  assert.deepEqual(beyond.data, { items: [], total: 4, page: 1_000_000, size: 100 });
});

test("bad input gets the envelope with a 4xx, and is no fault", async ({ send, lines }) => {
  const queries = [
    "sort=password_hash",
    "sort=id;--",
    "page=0",
    "page=1.5",
    "page=",
    "size=101",
    "minAge=x",
    "name=%00",
    "nmae=a",
  ];
  const fields = [
    { age: "20" },
    { age: 20.5 },
    { age: 1e10 },
    { name: "a\0" },
    { name: "\ud800" },
    { name: " " },
    { email: "a@example.com,b@example.com" },
    { password: 123456789 },
  ];
  const cases = [
    ...["abc", "0", "-1", "1.5", "1e3", "%00", "%E0%A4%A", "9".repeat(30)].map((
      id,
    ) => [400, "GET", `/students/${id}`]),
    ...queries.map((query) => [400, "GET", `/students?${query}`]),
    ...fields.map((field) => [400, "POST", "/students", applicant("a", field)]),
    ...["", "{", "null", "[]", "[".repeat(40_000) + "]".repeat(40_000)].map((
      body,
    ) => [400, "POST", "/students", body]),
    ...[{}, [], [null], Array(101).fill(applicant("a"))].map((
      body,
    ) => [400, "POST", "/students/batch", body]),
    [404, "GET", "/teachers"],
    [404, "PATCH", "/students/1"],
    [413, "POST", "/students", applicant("a", { name: "x".repeat(2_000_000) })],
  ];
  for (const [expected, ...request] of cases) {
    const { status, code, msg } = await send(...request);
    assert.deepEqual(
      [status, code, typeof msg],
      [expected, expected, "string"],
      `${request[1]} ${msg}`,
    );
  }
  assert.equal((await send("GET", "/students/99999999999")).code, 1001);
  assert.deepEqual(lines.filter(({ expected }) => !expected), []);
  assert.doesNotMatch(JSON.stringify(lines), /correct horse|:123456789/);
});

test("writes are logged and audited with their request, and reads are not", async ({ send, lines, database, durable }) => {
  const { total } = await database.audit.query({});
  await send("POST", "/students", applicant("ada"));
  await send("GET", "/students");
  await send("GET", "/students/1");
  await send("PUT", "/students/1", applicant("ada"));
  await send("DELETE", "/students/1");
  await durable.drain();
  const { records } = await database.audit.query({ sort: "time", offset: total });
  for (const [all, made, removed] of [[lines, "enrol", "remove"], [records, "insert", "delete"]]) {
    assert.deepEqual(all.map(({ method, context }) => [method, context.method, context.url]), [
      [made, "POST", "/students"],
      ["update", "PUT", "/students/1"],
      [removed, "DELETE", "/students/1"],
    ]);
    assert.ok(all.every(({ durationMs, context }) => durationMs > 0 && context.ip === "127.0.0.1"));
    assert.doesNotMatch(JSON.stringify(all), /correct horse|scrypt/);
  }
});

test("a history shows each edit, marks one that was rolled back, and loses an erased student", async (school) => {
  const { url, send, database, databaseUrl, dataFolder } = school;
  const get = (path) => fetch(url + path);
  const textOf = async (path) => (await get(path)).text();
  // Earlier tests have left records of the first ids.
  await database.query("alter table students alter id restart with 500");
  const enrol = async (name) => (await send("POST", "/students", applicant(name))).data;
  assert.equal(
    (await send("POST", "/students/batch", [applicant("grace"), applicant("grace")])).status,
    409,
  );
  const [grace, linus] = [await enrol("grace"), await enrol("linus")];
  await send("PUT", `/students/${grace.id}`, {
    ...grace,
    name: "<Grace>",
    password: "another one",
  });
  const clash = [{ ...grace, name: "<Grace>", age: 45 }, { ...linus, email: grace.email }];
  assert.equal((await send("PUT", "/students/batch", clash)).status, 409);
  assert.equal((await send("PUT", "/students/batch", [{ ...linus, age: 21 }])).data[0].age, 21);

  const path = `/students/${grace.id}/history`;
  const rows = parse(await textOf(`${path}.csv`), { bom: true, columns: true });
  assert.deepEqual(
    rows.map((row) => [row.What, row.Outcome, row.Field, row.From, row.To].join("|")),
    [
      "Student.update|Rolled back|age|20|45",
      "Student.update|Done|name|grace|<Grace>",
      "Student.update|Done|password|***|***",
      "Student.insert|Done|name||grace",
      "Student.insert|Done|email||grace@example.com",
      "Student.insert|Done|age||20",
      "Student.insert|Done|password||***",
    ],
  );
  assert.match((await get(path)).headers.get("content-type"), /^text\/html/);
  const page = await textOf(path);
  assert.match(page, /3 records, 1 rolled back[^]*<strong>Rolled back<[^]*>45<[^]*&lt;Grace&gt;/);
  assert.doesNotMatch(page, /<Grace>|scrypt|another one/);

  // Her three, her removal, her two failed enrolments, and the edit that tried to take her email.
  assert.deepEqual((await send("POST", `/students/${grace.id}/erase`)).data, { erased: 7 });
  assert.deepEqual((await send("POST", `/students/${grace.id}/erase`)).data, { erased: 0 });
  for (const gone of [path, `/students/${grace.id}`]) assert.equal((await get(gone)).status, 404);
  assert.equal((await get("/students/abc/history")).status, 404);
  const whole = await textOf("/history");
  assert.match(whole, /7 erased[^]*Erased \d records[^]*Erased record</);
  assert.match(
    await textOf(`/students/${linus.id}/history`),
    /2 records\.[^]*>21<[^]*linus@example/,
  );
  const stored = databaseUrl
    ? JSON.stringify(await database.query("table callweave_audit"))
    : readdirSync(dataFolder).filter((name) => name.endsWith(".jsonl"))
      .map((name) => readFileSync(join(dataFolder, name), "utf8")).join("");
  assert.match(stored, /linus/);
  const traces = new RegExp(`.{0,200}(?:grace|students?[:/]${grace.id}\\b).{0,80}`, "gi");
  assert.deepEqual((whole + stored).match(traces), null);
  assert.equal((await database.audit.verify()).ok, true);
});

test("a fault gives -1, and is logged once, in a write or a read", async ({ send, lines, database }) => {
  await database.query("alter table students rename to hidden");
  try {
    for (const request of [["POST", "/students", applicant("ada")], ["GET", "/students"]]) {
      assert.deepEqual(await send(...request), {
        status: 500,
        code: -1,
        msg: "Internal server error",
        data: null,
      });
      assert.deepEqual(lines.splice(0).map(({ error }) => /does not exist/.test(error.stack)), [
        true,
      ]);
    }
  } finally {
    await database.query("alter table hidden rename to students");
  }
});

// These close the shared schools, and so come last.
test("a second process is kept out, and it starts again after a kill", survivesKill, "PGlite");
test(
  "stored mail goes out at the next start, and SIGTERM lets a request end",
  deliversAtNextStart,
  "PostgreSQL",
);
