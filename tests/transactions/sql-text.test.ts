import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { effectOf } from "../../src/aspects/transactions/sql-text.ts";

const effects = {
  rollback: ["rollback", " ROLLBACK WORK;;", "abort", "select 1; rollback and chain -- bye"],
  escape: [
    ...["commit", "COMMIT;", "end", "End Transaction", "commit and chain", "begin; select 1; end"],
    ...["prepare transaction 'a'", "rollback; select 1", "/* a /* b */ c */ commit", "--\ncommit"],
    ...[
      "select '\\'; commit",
      "select a$b$ from t; commit",
      "select $1; commit",
      "select e''; end",
    ],
    "create function f() returns int begin atomic select 1; end; commit",
  ],
  write: ["insert into t values (1)", "/**/UPDATE t set a = 1", "select 1; delete from t;"],
  undefined: [
    ...["", ";", "select 1", "rollback to a", "rollback work to savepoint a", "release a", "begin"],
    ...["select case when a then 1 end", "select commit from t", "prepare transaction as select 1"],
    ...["select ';commit'", "select e'\\';commit'", "select e'a''\\';commit'", 'select ";commit"'],
    ...["select 1 -- ;commit", "select 1 /* /* */ ;commit */", "select $a$ $$; commit; $a$"],
    ...["do $$ begin null; end $$", "select ';commit", "/* commit"],
    "create function f() returns int begin atomic select 1; end",
    "create trigger t after insert on a begin select 1; end;",
    "create procedure p() begin if a then select 1; end if; end",
  ],
};

test("statements that end a transaction are told from those that only look so", () => {
  for (const [effect, texts] of Object.entries(effects)) {
    for (const text of texts) assert.equal(String(effectOf(text)), effect, text);
  }
});

test("no quoted text is taken for a statement, or hides the next", () => {
  const pieces = ["'", '"', "\\", ";", "commit", "$", "$$", "--", "/*", "*/", "\n", " ", "e"];
  const text = fc.array(fc.constantFrom(...pieces)).map((parts) => parts.join(""));
  const quotings = fc.constantFrom(
    (text) => `'${text.replaceAll("'", "''")}'`,
    (text) => `E'${text.replace(/['\\]/g, "\\$&")}'`,
    (text) => `"${text.replaceAll('"', '""')}"`,
    (text) => `$q$${text}$q$`,
  );
  const property = fc.property(text, quotings, (text, quote) => {
    assert.equal(effectOf(`select ${quote(text)};`), undefined);
    assert.equal(effectOf(`select ${quote(text)}; commit`), "escape");
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});

test("a script of any length is read to its end", () => {
  for (const piece of ["e'\\'' ", "/**/", "$a$$a$ ", "1;"]) {
    assert.equal(effectOf(`select ${piece.repeat(20_000)}; commit`), "escape");
  }
  assert.equal(effectOf(`select e'${"\\\\".repeat(5_000_000)}'; commit`), "escape");
});

test("MySQL has its own quotes and comments, and statements that commit by themselves", () => {
  const onMysql = {
    "implicit commit": [
      ...["TRUNCATE t", "alter table t add a int", "create table t (a int)", "drop index a on t"],
      ...["begin", "start transaction", "lock tables t write", "set autocommit = 1"],
      ...[
        "SET @@session.autocommit=1",
        "/*!40000 ALTER TABLE t DISABLE KEYS */",
        "# a\ntruncate t",
      ],
      ...["select 1--1; truncate t", "/* a /* b */ rename table a to b", "analyze table t"],
    ],
    escape: ["commit", "select '\\\\'; commit", "select $a$; commit"],
    undefined: [
      ...["create temporary table t (a int)", "drop temporary table t", "analyze select 1"],
      ...["select `;commit`", 'select "\\";commit"', "select 1 # ;commit", "select 1 -- ;commit"],
      ...["select truncate(1.5, 0)", "set @begin = 1", "rollback to savepoint a"],
    ],
  };
  for (const [effect, texts] of Object.entries(onMysql)) {
    for (const text of texts) assert.equal(String(effectOf(text, "MySQL")), effect, text);
  }
  const pieces = fc.constantFrom("'", '"', "`", "\\", ";", "commit", "#", "-- ", "/*", "\n");
  const property = fc.property(fc.array(pieces), fc.constantFrom("'", '"'), (parts, quote) => {
    const quoted = quote + parts.join("").replace(/['"\\]/g, "\\$&") + quote;
    assert.equal(effectOf(`select ${quoted};`, "MySQL"), undefined);
    assert.equal(effectOf(`select ${quoted}; commit`, "MySQL"), "escape");
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});
