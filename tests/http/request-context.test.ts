import assert from "node:assert/strict";
import { BlockList } from "node:net";
import { test } from "node:test";
import { currentContext } from "callweave/context";
import { createHttp } from "callweave/http";
import fc from "fast-check";
import { contextOf, servers, withServer } from "./setup.ts";

const trustedProxies = ["10.0.0.0/8", "192.0.2.7", "2001:db8:1::/48", "::ffff:172.16.0.0/108"];
const ipOf = async (peer, value, options = {}) => {
  const headers = value ? { [options.forwardedHeader ?? "x-forwarded-for"]: value } : {};
  return (await contextOf({ trustedProxies, ...options }, { peer, headers })).ip;
};

test("the client is the last hop that no trusted proxy vouches beyond", async () => {
  for (
    const [peer, header, client] of [
      ["198.51.100.1", "203.0.113.9", "198.51.100.1"],
      ["192.0.2.8", "203.0.113.9", "192.0.2.8"],
      ["192.0.2.7", "203.0.113.9", "203.0.113.9"],
      ["10.0.0.1", "10.9.9.9, 192.0.2.99, 203.0.113.9, 10.0.0.2", "203.0.113.9"],
      ["::ffff:10.0.0.1", "::FFFF:cb00:7109", "203.0.113.9"],
      ["172.16.3.4", "203.0.113.9:4711", "203.0.113.9"],
      ["2001:DB8:1:0:0::5", "[2001:0db8:2::0001]:443", "2001:db8:2::1"],
      ["fe80::1%eth0", "203.0.113.9", "fe80::1"],
      ["10.0.0.1", "10.0.0.3, 10.0.0.2", "10.0.0.3"],
      ["10.0.0.1", "203.0.113.9, unknown, 10.0.0.2", "10.0.0.2"],
      ["10.0.0.1", "010.0.0.1", "10.0.0.1"],
      ["10.0.0.1", `${"x".repeat(20_000)}, 203.0.113.9`, "203.0.113.9"],
      ["10.0.0.1", undefined, "10.0.0.1"],
      [undefined, "203.0.113.9", undefined],
    ]
  ) assert.equal(await ipOf(peer, header), client, `${peer} ${header?.slice(-60)}`);
  assert.equal(
    await ipOf("198.51.100.1", "192.0.2.1", { trustedProxies: ["::/0"] }),
    "198.51.100.1",
  );
});

test("only the chosen header counts, and Forwarded is read", async () => {
  const options = { forwardedHeader: "Forwarded" };
  const value = 'for="192.0.2.99, For="[2001:db8:2::17]:4711";proto=https, by=x;for=10.0.0.2';
  assert.equal(await ipOf("10.0.0.1", value, options), "2001:db8:2::17");
  const headers = { forwarded: "for=192.0.2.99", "x-real-ip": "192.0.2.99" };
  assert.equal((await contextOf({ trustedProxies }, { peer: "10.0.0.1", headers })).ip, "10.0.0.1");
});

for (const [name, serve] of Object.entries(servers)) {
  test(`${name}: an empty element is no hop, and neither is a quoted comma`, async () => {
    const lists = {
      "x-forwarded-for": [
        "203.0.113.9,",
        "203.0.113.9, ,\t,127.0.0.2",
        `203.0.113.9${",".repeat(99)}`,
      ],
      forwarded: [
        "for=203.0.113.9,, for=127.0.0.2,",
        'for=203.0.113.9;host="a,b"',
        'for=203.0.113.9;host="a,for=192.0.2.1;b=\\",for=192.0.2.2;c=\\\\"',
        'host="a;for=192.0.2.1";;for=203.0.113.9',
      ],
    };
    for (const [forwardedHeader, values] of Object.entries(lists)) {
      const start = (http) => serve(http, () => currentContext().ip);
      await withServer(
        { trustedProxies: ["127.0.0.0/8"], forwardedHeader },
        start,
        async (send) => {
          for (const value of values) {
            const { body } = await send("/work", { headers: { [forwardedHeader]: value } });
            assert.equal(body.data, "203.0.113.9", value);
          }
        },
      );
    }
  });
}

test("nothing that a client puts into a quoted value of Forwarded changes the address", () => {
  const text = fc.array(fc.constantFrom(...'",;\\= ', "for=192.0.2.1")).map((all) => all.join(""));
  return fc.assert(
    fc.asyncProperty(text, text, async (claim, host) => {
      const value = `${claim}, for=203.0.113.9;host="${host.replace(/["\\]/g, "\\$&")}"`;
      assert.equal(await ipOf("10.0.0.1", value, { forwardedHeader: "forwarded" }), "203.0.113.9");
    }),
    { seed: 4, numRuns: 300 },
  );
});

test("nothing that a client sends ahead of the proxy's entry changes the address", () =>
  fc.assert(
    fc.asyncProperty(fc.oneof(fc.string(), fc.ipV4(), fc.ipV6()), async (claim) => {
      assert.equal(await ipOf("10.0.0.1", `${claim}, 203.0.113.9`), "203.0.113.9");
    }),
    { seed: 4 },
  ));

test("ranges agree with the runtime's own BlockList", () => {
  const groups = fc.array(fc.constantFrom("0", "1", "ff", "8000"), { minLength: 7, maxLength: 7 });
  const ipv6 = groups.map((each) => `2001:${each.join(":")}`);
  const cases = fc.oneof(
    fc.tuple(fc.ipV4(), fc.ipV4(), fc.oneof(fc.nat(4), fc.nat(32)), fc.constant("ipv4")),
    fc.tuple(ipv6, ipv6, fc.oneof(fc.nat(48), fc.nat(128)), fc.constant("ipv6")),
  );
  return fc.assert(
    fc.asyncProperty(cases, async ([base, peer, prefix, family]) => {
      const list = new BlockList();
      list.addSubnet(base, prefix, family);
      const ip = await ipOf(peer, "fd00::9", { trustedProxies: [`${base}/${prefix}`] });
      assert.equal(ip === "fd00::9", list.check(peer, family));
    }),
    { seed: 4, numRuns: 400 },
  );
});

test("secrets in the query are masked in any spelling, and the rest is kept", async () => {
  const redact = ["iban", "card.number"];
  for (
    const key of [
      "token",
      "%70assword",
      "user[password]",
      "a%5Biban%5D",
      "card[number]",
      "code",
      "X-Amz-Signature",
      "api+key",
    ]
  ) {
    const { url } = await contextOf({ redact }, {
      url: `/a?q=caf%C3%A9&${key}=s3cret;x%20y&page=2`,
    });
    assert.equal(url, `/a?q=caf%C3%A9&${key}=***&page=2`);
  }
  const next = encodeURIComponent("https://example.com/?access_token=s3cret");
  const referer = "https://ada:s3cret@example.com/?code=s3cret#id_token=s3cret";
  const context = await contextOf({ headers: ["referer"] }, {
    url: `/?next=${next}&%=%&=&x`,
    headers: { referer },
  });
  assert.equal(context.url, "/?next=***&%=%&=&x");
  assert.doesNotMatch(context.headers.referer, /s3cret/);
});

test("no query breaks a request, or hides a secret that follows it from the mask", () => {
  const piece = fc.constantFrom(
    ..."a=&%[].?;+\"'{:é",
    "%00",
    "%E0",
    "__proto__",
    "a.".repeat(1500),
  );
  return fc.assert(
    fc.asyncProperty(fc.array(piece, { maxLength: 12 }), async (pieces) => {
      const { url } = await contextOf({}, { url: `/?${pieces.join("")}&token=s3cret` });
      assert.doesNotMatch(url, /s3cret/);
    }),
    { seed: 4, numRuns: 300 },
  );
});

test("a request id is taken only if well formed, and long values are cut", async () => {
  const idOf = async (id) => (await contextOf({}, { headers: { "x-request-id": id } })).requestId;
  assert.equal(await idOf("Root=1-abc.7"), "Root=1-abc.7");
  for (const id of ["a b", '"<b>', "x".repeat(129), ""]) {
    assert.match(await idOf(id), /^[\da-f-]{36}$/);
  }
  const long = "x".repeat(15_000);
  const context = await contextOf({ headers: ["x-note", "x-absent"], actor: () => long }, {
    url: `/?a=${long}&token=s3cret`,
    headers: { "user-agent": long, "x-note": long },
  });
  assert.deepEqual(Object.keys(context.headers), ["x-note"]);
  for (const text of [context.url, context.userAgent, context.headers["x-note"], context.actor]) {
    assert.ok(text.length < 2100 && text.includes("…"), text.slice(-40));
  }
});

test("wrong options are refused at once", () => {
  for (const range of ["10.0.0.0/33", "::/129", "localhost", "10.0.0/8", "10.0.0.0/", "", 7]) {
    assert.throws(() => createHttp({ trustedProxies: [range] }), /IP addresses and CIDR ranges/);
  }
  assert.throws(() => createHttp({ trustedProxies: true }), /must be an array, got true/);
  assert.throws(() => createHttp({ trustProxy: [] }), /may hold .*got "trustProxy"/);
  assert.throws(() => createHttp({ headers: ["a b"] }), /name of a header, got "a b"/);
  assert.throws(() => createHttp({ logger: {} }), /tslog, pino, winston or LogTape/);
  assert.throws(() => createHttp({ problemDetails: "yes" }), /problemDetails must/);
  assert.throws(() => createHttp({ errorHandlers: [() => {}] }), /must come from errorHandler/);
  assert.throws(() => createHttp().wrap({}), /such as app.fetch/);
});
