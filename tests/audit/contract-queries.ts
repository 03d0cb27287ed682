import assert from "node:assert/strict";
import fc from "fast-check";
import { appendAll, at, call, calls, sequences } from "./samples.ts";

export function checkQueries(check) {
  check("filters", async (open) => {
    const store = await open();
    await appendAll(store, [
      call({ time: at(1), actor: "ada", context: { requestId: "r1" } }),
      call({ time: at(2), actor: "bob", method: "findOne", outcome: "throw" }),
      call({ time: at(3), actor: "ada", name: "shop.OrderService", method: "find_all" }),
      { time: at(4), type: "order.placed", outcome: "event", context: { requestId: 7 } },
    ]);
    for (
      const [query, expected] of [
        [{ method: "register" }, [1]],
        [{ method: "regis" }, []],
        [{ method: "find*" }, [2, 3]],
        [{ method: "find_*" }, [3]],
        [{ method: "%" }, []],
        [{ method: "*" }, [1, 2, 3]],
        [{ method: "User*.*" }, [1, 2]],
        [{ method: "OrderService.*" }, [3]],
        [{ method: "shop.*Service.f*d*l" }, [3]],
        [{ method: "Service.*" }, []],
        [{ type: "order.*" }, [4]],
        [{ actor: "ada" }, [1, 3]],
        [{ actor: "ada' or 'a' = 'a" }, []],
        [{ requestId: "r1" }, [1]],
        [{ requestId: "7" }, [4]],
        [{ outcome: "throw" }, [2]],
        [{ outcome: "event" }, [4]],
        [{ from: at(2), to: new Date(at(4)) }, [2, 3]],
        [{ from: Date.parse(at(3)) }, [3, 4]],
        [{ to: "2030-01-31T10:00:02+01:00" }, [1]],
        [{ from: "2030-01-31 09:00:02.455+00" }, [3, 4]],
        [{ from: "2030-01-31T10:00:02+0100" }, [2, 3, 4]],
        [{ from: "2030-01-31 14:30:02.000000+05:30" }, [2, 3, 4]],
        [{ from: "2030-01-31T09:00:02.000001Z" }, [3, 4]],
        [{ to: "2030-01-31T04:00:02,000000001-05:00" }, [1, 2]],
        [{ to: "2030-01-31 09:00:01.9999 UTC" }, [1]],
        [{ to: "2030-01-31 10:00:03 +0100 CET" }, [1, 2]],
        [{ to: " 2030-01-31t09:00:03z\n" }, [1, 2]],
        [{ from: String(Date.parse(at(3))) }, [3, 4]],
        [{ from: "2030-01-31", to: "2030-02-01", actor: "ada", method: "find*" }, [3]],
      ]
    ) {
      const page = await store.query(query);
      assert.deepEqual(
        [sequences(page), page.total],
        [expected, expected.length],
        JSON.stringify(query),
      );
    }
  });

  check("reads one instant alike in every zone and spelling", async (open) => {
    const store = await open();
    await appendAll(store, [1, 2, 3].map((second) => call({ time: at(second) })));
    const two = (number) => String(number).padStart(2, "0");
    const spelled = fc.tuple(
      fc.integer({ min: -48, max: 56 }).map((quarters) => quarters * 15),
      fc.constantFrom("T", " "),
      fc.constantFrom("", ".0", ".000000", ",000000000"),
      fc.constantFrom("", " "),
      fc.constantFrom("", ":"),
    ).map(([minutes, mark, fraction, gap, colon]) => {
      const local = new Date(Date.parse(at(2)) + minutes * 60_000).toISOString().slice(0, 19);
      const size = Math.abs(minutes);
      const zone = `${minutes < 0 ? "-" : "+"}${two(Math.floor(size / 60))}${colon}${
        two(size % 60)
      }`;
      return local.replace("T", mark) + fraction + gap + zone;
    });
    const finds = async (from) => assert.deepEqual(sequences(await store.query({ from })), [2, 3]);
    await fc.assert(fc.asyncProperty(spelled, finds), { seed: 8, numRuns: 20 });
  });

  check("sorts and pages as an array would", async (open) => {
    const store = await open();
    await appendAll(
      store,
      calls(300, (index) => ({
        time: at(index * 7 % 31),
        durationMs: index % 9 ? index * 13 % 17 * 0.7 : undefined,
        actor: index % 5 ? "ada" : "bob",
      })),
    );
    const all = (await store.query({ limit: 300 })).records.filter(({ actor }) => actor === "ada");
    const field = fc.constantFrom("sequence", "time", "durationMs");
    await fc.assert(
      fc.asyncProperty(
        field,
        fc.boolean(),
        fc.nat(260),
        fc.nat(30),
        async (by, down, offset, limit) => {
          const value = (record) => by === "time" ? Date.parse(record.time) : record[by] ?? 0;
          const sorted = all.toSorted((left, right) => value(left) - value(right));
          const records = (down ? sorted.reverse() : sorted).slice(offset, offset + limit);
          const sort = `${down ? "-" : ""}${by}`;
          assert.deepEqual(await store.query({ actor: "ada", sort, offset, limit }), {
            records,
            total: 240,
          });
        },
      ),
      { seed: 3, numRuns: 50 },
    );
  });
}
