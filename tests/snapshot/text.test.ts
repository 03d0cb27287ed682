import assert from "node:assert/strict";
import { test } from "node:test";
import { snapshot } from "callweave/snapshot";

// In each of these, what stands between ‹ and › must be masked, and nothing else.
const secretTexts = [
  "postgres://ada:‹hunter2›@db.example.com:5432/shop",
  "redis://:‹hunter2›@localhost",
  "http://user:‹2024/x›@host",
  "https://admin:‹2024/Secret!›@api.example.com",
  "https://ada:‹7/eleven›@api.example.com/v1",
  "via http://ada:‹2024/x›@proxy.example.com:3128 or http://bo:‹1/y›@10.0.0.5.",
  "https://ada:‹99999/a/b›@example.com, http://:‹1/a/b›@example.com",
  "mysql://ada.king:‹2024/x›@db/shop",
  "mysql://root:‹p@ssw#rd›@localhost/a?mail=user@example.com",
  "amqp://ada:‹a/b+c›@localhost/v",
  "mongodb://ada:‹1234›@a.example.com,b.example.com/x",
  "smtp://user@example.com:‹hunter2›@mail.example.com",
  "https://‹0123456789abcdefghijklmn›@example.com/repo.git",
  "from a://x:‹one1›@h to b://y:‹two2›@h",
  "https://example.com/?q=1&access_token=‹abc›&key=‹def›#id_token=‹ghi›",
  "/file?X-Amz-Signature=‹abc›&user%5Bpassword%5D=‹def›&page=2",
  "/login?next=%2Freset%3Ftoken%3D‹abc›%26a%3D1&b=2",
  "user=ada&password=‹hunter2›&remember=1",
  "Server=db;User Id=ada;Password=‹two words›;Encrypt=true",
  "Password=‹two words›;Server=db",
  "Driver=x;Pwd=‹{a;b}›;Uid=ada",
  "host=db password='‹two words›' user=ada",
  "run --api-key=‹abc› --verbose",
  '{"user":"ada","password":"‹a\\"b›","pin":‹1234›,"auth":‹{"a":"}"}›,"n":1}',
  '{"body":"{\\"token\\":\\"‹abc›\\"}"}',
  "{ password: '‹abc›', user: 'ada' }",
  "GET / HTTP/1.1\r\nCookie: ‹a=1; b=2›\r\nAuthorization: ‹Digest x y›\r\nHost: h",
  "wrong password: ‹hunter2›",
  "sent Bearer ‹abc.123-x› today",
  "Bearer ‹opaque›",
  "Basic ‹YWRhOmh1bnRlcjI=›",
  "got ‹eyJhbGciOiJIUzI1NiJ9.eyJhIjoxfQ.c2ln› back",
  "-----BEGIN RSA PRIVATE KEY-----‹\nMIIB\n›-----END RSA PRIVATE KEY----- end",
  "user      = ada\npassword  =  ‹hunter2›\ntoken:\t‹abc1›",
  "api.key=‹abc›\ncache.key=users",
  "Invalid API key: ‹sk_1234›",
  "Command failed: mysql --user ada --password ‹hunter2› --token ‹'a b'› --secret --host h",
  "curl -s -X POST -u ada:‹hunter2› localhost",
  '<a><user>ada</user><wsse:Password Type="text">‹a]b›</wsse:Password></a>',
  "<token><![CDATA[‹abc›]]></token>",
  'Content-Disposition: form-data; name="password"\r\n\r\n‹hunter2›\r\n--x',
  '[{"name":"Host","value":"h"},{"Name": "token", "Value": "‹a\\"b›"}]',
  "ALTER USER ada WITH PASSWORD '‹it''s›' VALID UNTIL 'infinity'",
  "CREATE USER ada IDENTIFIED WITH plugin BY '‹hunter2›'",
  "Key (token, user_id)=(‹a(b), 7›) already exists.",
  "dial ada:‹p@ss›@tcp(localhost:3306)/shop",
  "jdbc:oracle:thin:ada/‹hunter2›@localhost:1521/shop",
];

test("secrets inside text are masked, and the rest is kept", () => {
  for (const marked of secretTexts) {
    const expected = marked.replace(/‹[^›]*›/g, "***");
    assert.equal(snapshot(marked.replace(/[‹›]/g, "")), expected);
    assert.equal(snapshot(expected), expected);
  }
});

test("ordinary text is left alone", () => {
  const texts = [
    "http://localhost:8080/users/user@example.com?author=ada&keyword=x",
    "http://[::1]:8080/@scope/name",
    "http://web:3000/@vite/client http://api:8080/ada@example.com http://app:80/logo@2x.png",
    "http://cdn:8080/react@18.2.0/index.js http://cdn:8080/react@latest",
    "http://mq:15672/api/nodes/rabbit@localhost https://git.example.com:8443/repo@develop",
    "http://localhost:3000/ada@home http://127.0.0.1:3000/ada@home http://api:80/?to=ada@home",
    "docker://registry.example.com:5000/app@sha256:0123",
    "ssh://git@example.com/repo.git",
    "the Basic plan, a bearer of news, Basic Authentication",
    "password: must be longer",
    "TokenExpiredError: jwt expired",
    "    at check (/src/token.ts:12:5)",
    "at 12:30:45, a = b, token === other",
    "key=value",
    "duplicate key: users_pkey",
    "usage: login <password> <host>, or /reset/<token>",
    "--password is required",
    "psql --no-password shop",
    "docker run -u 1000:1000 image",
    "Key (email)=(user@example.com) already exists.",
    "Unexpected token '<', sorted by 'name'",
  ];
  for (const text of texts) assert.equal(snapshot(text), text);
});

test("redact reaches every form of text", () => {
  const text = "cache.key=a --key b <key>c</key>";
  assert.equal(snapshot(text, { redact: ["key"] }), "cache.key=*** --key *** <key>***</key>");
});

test("URL objects and keys are masked like any text", () => {
  assert.deepEqual(snapshot({ "db://ada:one1@h": new URL("https://ada:two2@h/?token=abc") }), {
    "db://ada:***@h": "https://ada:***@h/?token=***",
  });
});

test("a secret in text stays hidden wherever the cut falls", () => {
  const secret = "Z9".repeat(400);
  const texts = ["db://u:#@h", "?token=#", "Bearer #", "<pwd>#</pwd>", "--pwd #", "password '#'"];
  for (const text of texts.map((each) => each.replace("#", secret))) {
    for (let maxStringLength = 0; maxStringLength < 40; maxStringLength++) {
      assert.doesNotMatch(snapshot(text, { maxStringLength }), /Z/);
    }
  }
});
