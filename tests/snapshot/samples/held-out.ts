// Model-labelled samples that no rule is tuned on. Score them, and do not mend a rule for one of them:
// a sample that teaches something moves to the tuning samples, and a new one takes its place.
import {
  alnum,
  base64,
  base64url,
  bcrypt,
  card,
  error,
  hex,
  jwt,
  number,
  password,
  secret,
  upper,
  uuid,
} from "./labels.ts";

export const heldOut = {
  "change: setting": () => ({
    setting: "smtp.password",
    previous: password(),
    next: password(),
    by: "ops",
  }),
  "change: ordinary": () => ({
    attribute: "displayName",
    before: "Li",
    after: "Li Wei",
    at: "2031-04-02T10:00:00Z",
  }),
  "change: patch": () => [
    { op: "test", path: "/revision", value: 7 },
    { op: "add", path: "/integrations/0/apiKey", value: secret(alnum(24)) },
    { op: "replace", path: "/profile/city", value: "Porto" },
  ],
  "change: diff": () => [
    { kind: "E", path: ["account", "password"], lhs: password(), rhs: password() },
    { kind: "E", path: ["account", "plan"], lhs: "free", rhs: "team" },
  ],
  "cloudformation": () => ({
    StackName: "billing",
    Parameters: [
      { ParameterKey: "DBMasterPassword", ParameterValue: password() },
      { ParameterKey: "InstanceType", ParameterValue: "t4g.small" },
    ],
  }),
  "beanstalk": () => ({
    Namespace: "aws:app:environment",
    OptionName: "SESSION_SECRET",
    Value: secret(hex(40)),
  }),
  "kubernetes: env": () => ({
    name: "api",
    image: "registry.test/api:4.2",
    env: [{ name: "LOG_LEVEL", value: "debug" }, { name: "QUEUE_PASS", value: password() }],
  }),
  "kubernetes: secret": () => ({
    kind: "Secret",
    metadata: { name: "tls" },
    data: { "tls.key": secret(base64(64)) },
  }),
  "ci variable": () => ({
    variable_type: "env_var",
    key: "DEPLOY_TOKEN",
    value: secret(alnum(20)),
    protected: true,
    environment_scope: "production",
  }),
  "vault item": () => ({
    title: "Router",
    fields: [{ label: "username", text: "admin" }, { label: "password", text: password() }],
  }),
  "form: definition": () => ({
    name: "password",
    type: "password",
    label: "Your password",
    autocomplete: "new-password",
    minLength: 12,
  }),
  "form: issue": () => ({
    field: "password",
    rule: "minLength",
    message: "Use 12 characters or more",
  }),
  "form: rejected": () => ({
    objectName: "signup",
    field: "password",
    rejectedValue: password(),
    code: "Size",
  }),
  "event: reset": () => ({
    type: "password_reset",
    userId: uuid(),
    email: "kai@example.org",
    channel: "mail",
  }),
  "event: sign-in": () => ({
    event: "login",
    method: "password",
    user: "kai",
    ip: "203.0.113.9",
    browser: "Firefox",
  }),
  "event: factor": () => ({
    factor: "otp",
    outcome: "accepted",
    device: "pixel-8",
    account: "kai",
  }),
  "access log": () => ({
    method: "POST",
    path: "/oauth/token",
    status: 200,
    referrer: "https://app.test/",
    region: "eu-west-1",
  }),
  "product": () => ({
    name: "Cookie",
    sku: "CK-204",
    price: 2.5,
    category: "bakery",
    supplier: "Dunmore",
  }),
  "book": () => ({ title: "The Secret History", author: "D. Tartt", isbn: "9780140167771" }),
  "model usage": () => ({
    model: "large-2",
    unit: "token",
    quantity: 1840,
    customer: "cus_" + alnum(14),
  }),
  "metric": () => ({ name: "auth.token.refresh", value: 12, tags: { host: "web-3" } }),
  "oauth: password grant": () => ({
    grant_type: "password",
    username: "kai",
    password: password(),
    audience: "orders",
  }),
  "oauth: callback": () => `GET /auth/return?state=${alnum(8)}&code=${secret(alnum(12))} 302`,
  "oauth: fragment": () =>
    `https://app.test/#access_token=${secret(base64url(40))}&expires_in=3600`,
  "url: voucher": () => "https://shop.test/cart?code=SPRING25&currency=EUR",
  "url: address": () => "https://geo.test/lookup?state=OR&code=97201",
  "url: bot": () =>
    error(
      "FetchError",
      `request to https://bots.test/bot${
        secret(number(10), ":AA", base64url(33))
      }/getUpdates failed`,
      { code: "ETIMEDOUT" },
    ),
  "url: signed": () =>
    `https://files.test/q3.pdf?Expires=1930000000&Signature=${secret(base64url(44))}&Key-Pair-Id=K${
      upper(12)
    }`,
  "url: calendar": () => `https://cal.test/feeds/private-${secret(hex(32))}/basic.ics`,
  "url: broker": () => error("Error", `Cannot reach amqps://worker:${password()}@mq.test/jobs`),
  "url: tracker": () => ({ dsn: `https://${secret(hex(32))}@errors.test/42`, release: "4.2.0" }),
  "redis: hash": () =>
    error("ReplyError", "WRONGTYPE Operation against a key holding the wrong kind of value", {
      command: {
        name: "hmset",
        args: ["account:9", "mail", "kai@example.org", "password", password()],
      },
    }),
  "redis: expiring": () => ["SETEX", "refresh_token:9", "3600", secret(alnum(32))],
  "redis: counter": () => ["HINCRBY", "usage:9", "requests", "1"],
  "redis: session": () => ({ command: { name: "get", args: [`sess:${secret(alnum(32))}`] } }),
  "drizzle: insert": () => {
    const [digest, owner] = [secret(hex(64)), uuid()];
    const query = 'insert into "keys" ("owner", "digest", "uses") values ($1, $2, $3)';
    return error("DrizzleQueryError", `Failed query: ${query}\nparams: ${owner},${digest},0`, {
      query,
      params: [owner, digest, 0],
    });
  },
  "typeorm: update": () =>
    error("QueryFailedError", "value too long for type character varying(20)", {
      query: 'UPDATE "member" SET "answer" = $1 WHERE "id" = $2',
      parameters: [password(), 88],
    }),
  "mysql: inlined": () =>
    error("Error", "Table 'crm.logins' doesn't exist", {
      code: "ER_NO_SUCH_TABLE",
      sql: `INSERT INTO logins (member, phrase) VALUES (12, '${password()}')`,
    }),
  "pg: duplicate digest": () =>
    error("error", 'duplicate key value violates unique constraint "links_digest_key"', {
      code: "23505",
      detail: `Key (digest)=(${secret(hex(40))}) already exists.`,
    }),
  "pg: duplicate slug": () =>
    error("error", 'duplicate key value violates unique constraint "posts_slug_key"', {
      code: "23505",
      detail: "Key (slug)=(spring-sale) already exists.",
    }),
  "pg: foreign key": () =>
    error(
      "error",
      'insert or update on table "lines" violates foreign key constraint "lines_order_fk"',
      {
        code: "23503",
        detail: 'Key (order_id)=(5512) is not present in table "orders".',
      },
    ),
  "sql: report": () => ({
    text: "select region, sum(total) from sales where year = $1 and channel = $2 group by 1",
    values: [2031, "web"],
  }),
  "prisma": () =>
    error("PrismaClientKnownRequestError", "Unique constraint failed on the fields: (`token`)", {
      code: "P2002",
      meta: { modelName: "Invite", target: ["token"] },
    }),
  "ldap": () => ({
    url: "ldaps://dir.test",
    bindDN: "cn=reader,dc=test",
    bindCredentials: password(),
    searchBase: "ou=people",
  }),
  "kafka": () => ({
    clientId: "billing",
    brokers: ["k1.test:9093"],
    sasl: { mechanism: "plain", username: "billing-app", password: password() },
  }),
  "azure": () =>
    `DefaultEndpointsProtocol=https;AccountName=media;AccountKey=${
      secret(base64(86), "==")
    };EndpointSuffix=core.test`,
  "ssh": () => ({ host: "build.test", port: 22, username: "deploy", passphrase: password() }),
  "webhook": () => ({
    headers: {
      "x-hub-signature-256": `sha256=${hex(64)}`,
      "x-gitlab-token": secret(alnum(20)),
      "content-type": "application/json",
    },
  }),
  "http client": () =>
    error("HTTPError", "Response code 403 (Forbidden)", {
      options: {
        method: "GET",
        url: "https://api.test/v2/items",
        headers: { authorization: `Token ${secret(hex(40))}`, accept: "*/*" },
      },
    }),
  "graphql": () => ({
    operationName: "SignIn",
    query: `mutation { signIn(email: "kai@example.org", password: "${password()}") { id } }`,
  }),
  "push": () => ({
    endpoint: "https://push.test/send",
    keys: { p256dh: base64url(60), auth: secret(base64url(22)) },
  }),
  "payment": () => ({
    amount: 4200,
    currency: "eur",
    source: { number: secret(card("4")), exp_month: 4, cvc: secret(number(3)) },
  }),
  "user row": () => ({
    id: 9,
    email: "kai@example.org",
    digest: bcrypt(),
    passwordChangedAt: "2031-01-09",
    locale: "pt",
  }),
  "german": () => ({ benutzer: "kai", kennwort: password(), sprache: "de" }),
  "shell": () =>
    error("Error", `Command failed: PGPASSWORD=${password()} pg_dump -h db.test crm`, {
      status: 1,
    }),
  "jwt error": () => error("JsonWebTokenError", `invalid signature for ${jwt()}`),
  "commit": () => ({
    sha: hex(40),
    message: "Rotate the token cache on logout",
    files: ["src/auth/token.ts", "src/auth/password.ts"],
  }),
  "feature flag": () => ({ key: "passwordless-login", value: true, variant: "rollout-b" }),
};

/** One call: its method as it is written, its arguments, and what it returns or throws. */
function call(signature, args, outcome = {}) {
  return Object.defineProperty({ args, ...outcome }, "signature", { value: signature });
}

/** In each sample, every call is made by the one before it. */
export const heldOutCalls = {
  "login": (given = password()) => [
    call("login(email, password)", ["kai@example.org", given], { result: true }),
    call("verify(digest, plain)", [bcrypt(), given], { result: true }),
  ],
  "credentials object": (given = password()) => [
    call("signIn(credentials)", [{ email: "kai@example.org", password: given }]),
    call("findByEmail(email)", ["kai@example.org"], { result: { id: 9, name: "Kai" } }),
    call("compare(text)", [given]),
  ],
  "bearer": (token = secret(alnum(32))) => [
    call("handle(request)", [{ url: "/orders/7", headers: { authorization: `Bearer ${token}` } }]),
    call("lookUp(raw)", [token], { result: { userId: 9, plan: "team" } }),
    call("order(id)", [7], { result: { id: 7, state: "shipped" } }),
  ],
  "cookies": (id = secret(alnum(24))) => [
    call("render(headers)", [{ cookie: `theme=midnight; sid=${id}`, host: "app.test" }]),
    call("load(key)", [id], { result: { cart: 3 } }),
    call("stylesheet(theme)", ["midnight"], { result: "/css/7.css" }),
  ],
  "claims": (user = uuid()) => [
    call("list(auth, page)", [{ userId: user, role: "editor", accessToken: jwt() }, 2]),
    call("postsOf(owner, role)", [user, "editor"], { result: [{ title: "Spring sale" }] }),
  ],
  "connection": (given = password()) => [
    call("open(url)", [`postgres://crm:${given}@db.test/crm`]),
    call("handshake(host, name, answer)", ["db.test", "crm", given]),
  ],
  "basic header": (given = password()) => [
    call("fetchReport(user, password)", ["kai", given]),
    call("send(line)", [`X-Login ${secret(btoa(`kai:${given}`))}`]),
  ],
  "form body": (given = secret(alnum(6), "&", alnum(6))) => [
    call("exchange(clientId, clientSecret)", ["billing", given]),
    call("post(path, body)", ["/session", `id=billing&s=${secret(encodeURIComponent(given))}`]),
  ],
  "error below": (key = secret(alnum(28))) => [
    call("sync(account, apiKey)", ["acme", key]),
    call("request(parts)", [["acme", key]], { error: error("Error", `Key ${key} was revoked`) }),
  ],
  "mail": (token = secret(hex(32))) => [
    call("invite(address, token)", ["li@example.org", token]),
    call("send(mail)", [{
      to: "li@example.org",
      subject: "Join us",
      text: `Open https://app.test/j/${token} today`,
    }]),
  ],
  "pin": (pin = secret(number(6))) => [
    call("withdraw(account, amount, pin)", ["PT-100", 80, pin]),
    call("check(account, digits)", ["PT-100", pin], { result: "accepted" }),
  ],
  "weak password": () => [
    call("connect(options)", [{ host: "db.test", password: secret("hunter22") }]),
    call("query(text)", ["select 1"], { result: [{ one: 1 }] }),
  ],
  "upper case": (code = secret(alnum(10).toLowerCase())) => [
    call("recover(user, recoveryCode)", ["kai", code]),
    call("match(normalised)", [secret(code.toUpperCase())]),
  ],
  "made inside": () => [
    call("enrol(user)", ["kai"]),
    call("store(user, seed)", ["kai", secret(upper(32))]),
  ],
  "minified login": (given = password()) => [
    call("login(e,t)", ["kai", given]),
    call("derive(e,t)", [given, 12]),
  ],
  "minified order": () => [
    call("ship(e,t)", ["order-77", { carrier: "post", kg: 2 }], { result: { id: "order-77" } }),
  ],
  "wrapped": () => [call("authenticate(...args)", ["kai", password()], { result: { id: 9 } })],
  "wrapped search":
    () => [call("search(...args)", ["blue kettle", 20], { result: ["K-1", "K-9"] })],
  "database shows": (digest = secret(hex(64))) => [
    call("addKey(label)", ["laptop-2031"], {
      error: error(
        "DrizzleQueryError",
        `Failed query: insert into "keys" ("label", "hash") values ($1, $2)\nparams: laptop-2031,${digest}`,
      ),
    }),
  ],
  "database duplicate": () => [
    call("register(member)", [{ email: "kai@example.org", password: password() }], {
      error: error("error", "duplicate key value", {
        detail: "Key (email)=(kai@example.org) already exists.",
      }),
    }),
  ],
  "card": (digits = secret(card("51"))) => [
    call("checkout(cart, card)", [{ total: 42, items: ["K-1"] }, {
      number: digits,
      holder: "Kai Roth",
    }]),
    call("charge(reference, cents)", [digits, 4200], { result: { status: "paid" } }),
  ],
  "no secret": () => [
    call("enrolStudent(student, course)", [{ name: "Mira", year: 2 }, "ALG-2"]),
    call("seats(course)", ["ALG-2"], { result: 4 }),
    call("notify(text)", ["Mira joined ALG-2"]),
  ],
};
