// Model-labelled samples for tuning: at least one for each rule, and look-alikes that must stay.
import {
  alnum,
  base64,
  base64url,
  bcrypt,
  card,
  error,
  hex,
  jwt,
  letters,
  number,
  password,
  pem,
  secret,
  upper,
  uuid,
} from "./labels.ts";

const failingRow = (value) =>
  error("error", 'null value in column "name" of relation "users" violates not-null constraint', {
    severity: "ERROR",
    code: "23502",
    table: "users",
    detail: `Failing row contains (7, ada@example.com, null, ${value}, ${uuid()}, t).`,
  });
/** A key under a name that tells nothing. */
const stray = (...parts) => () => ({
  setting: "upstream",
  current: secret(...parts.map((part) => typeof part === "function" ? part() : part)),
});
const some = (draw, length) => () => draw(length);

export const forEachRule = {
  "pg: bcrypt in a row": () => failingRow(bcrypt()),
  "pg: argon2 in a row": () =>
    failingRow(`${secret("$argon2i$v=19$m=65536,t=3,p=4$", base64(22), "$", base64(11))}...`),
  "pg: Django's hash in a row": () =>
    failingRow(`${secret("pbkdf2_sha256$870000$", alnum(22), "$", base64(20))}...`),
  "pg: token in a row": () => failingRow(secret(hex(48))),
  "pg: duplicate token": () =>
    error("error", 'duplicate key value violates unique constraint "resets_token_key"', {
      code: "23505",
      detail: `Key (token)=(${secret(hex(32))}) already exists.`,
    }),
  "pg: duplicate email": () =>
    error("error", 'duplicate key value violates unique constraint "users_email_key"', {
      code: "23505",
      detail: "Key (email)=(ada@example.com) already exists.",
    }),
  "pg: login": () =>
    error("error", 'password authentication failed for user "app"', {
      code: "28P01",
      routine: "auth_failed",
    }),
  "pg: roles": () => [{
    rolname: "app",
    verifier: secret("SCRAM-SHA-256$4096:", base64(22), "==$", base64(43), "=:", base64(43), "="),
  }, { rolname: "old", verifier: secret("md5", hex(32)) }],
  "pg: URL with #": () =>
    error("TypeError", "Invalid URL", {
      code: "ERR_INVALID_URL",
      input: `postgres://app:${secret("2024#", letters(8))}@db.test/shop`,
    }),
  "pg: URL with /": () =>
    `cannot reach postgres://app:${secret("2024/", letters(8))}@db.test:5432/shop today`,
  "pg: URL with a space": () => ({
    connectionString: `postgres://app:${secret(letters(8), " ", letters(8))}@db.test/shop`,
  }),
  "pg: URL with no password": () => [
    "postgres://db.test:5432/shop?user=ada@example.com",
    "postgres://db:5432/shop failed for ada@example.com",
  ],
  "pg: environment": () =>
    `Command failed: PGPASSWORD=${password()} pg_dump -h db.test -p 5432 shop`,
  "knex: insert": () => ({
    method: "insert",
    sql: 'insert into "users" ("name", "password") values (?, ?), (?, ?)',
    bindings: ["Ada", password(), "Bo", password()],
  }),
  "typeorm: update": () =>
    error("QueryFailedError", "deadlock detected", {
      query: 'UPDATE "user" SET "resetToken" = $1 WHERE "user"."email" = $2',
      parameters: [secret(uuid()), "ada@example.com"],
    }),
  "drizzle: insert": () => {
    const [query, params] = [
      'insert into "users" ("id", "name", "password") values (default, $1, $2)',
      ["Ada", password()],
    ];
    return error("Error", `Failed query: ${query}\nparams: ${params}`, { query, params });
  },
  "drizzle: message alone": () =>
    `Failed query: select "id" from "keys" where ("keys"."api_key" = $1 and "keys"."team" = $2) limit $3\nparams: ${
      secret(alnum(20))
    },sales,1`,
  "mysql: insert": () =>
    error("Error", "Duplicate entry 'ada@example.com' for key 'users.email'", {
      code: "ER_DUP_ENTRY",
      errno: 1062,
      sql:
        `INSERT INTO users (email, created, password) VALUES ('ada@example.com', NOW(), '${password()}')`,
    }),
  "mysql: duplicate token": () =>
    error(
      "Error",
      `Duplicate entry '${secret(alnum(30))}' for key 'users.users_api_token_unique'`,
      { code: "ER_DUP_ENTRY" },
    ),
  "mysql: select": () =>
    `select * from \`users\` where \`name\` = 'ada' and \`password\` = SHA2('${password()}', 256) - Unknown column 'name'`,
  "mysql: access": () =>
    error("Error", "Access denied for user 'root'@'localhost' (using password: YES)", {
      errno: 1045,
    }),
  "mysql: command": () => `Command failed: mysql -u root -p${password()} -P 3306 shop`,
  "mysql: grants": () => ({ User: "app", Host: "%", stored: secret("*", hex(40).toUpperCase()) }),
  "redis: auth": () =>
    error("ReplyError", "ERR invalid password", { command: { name: "auth", args: [password()] } }),
  "redis: hello": () =>
    error("ReplyError", "NOPROTO unsupported protocol version", {
      command: { name: "hello", args: ["3", "AUTH", "app", password(), "SETNAME", "web"] },
    }),
  "redis: old client": () =>
    error("AbortError", "Connection lost", {
      command: "AUTH",
      args: [password()],
      code: "UNCERTAIN_STATE",
    }),
  "redis: commands":
    () => [["AUTH", "app", password()], ["CONFIG", "SET", "requirepass", password()], [
      "ACL",
      "SETUSER",
      "app",
      "on",
      secret(">", alnum(12)),
      "+get",
    ], ["GET", "user:7"]],
  "redis: unknown command": () =>
    `ERR unknown command 'AUTH', with args beginning with: '${password()}' `,
  "redis: wire": () => `*2\r\n$4\r\nAUTH\r\n$9\r\n${password()}\r\n*1\r\n$4\r\nPING\r\n`,
  "redis: command line": () => `redis-cli -h cache.test -a ${password()} ping`,
  "mongodb: URL": () =>
    error(
      "MongoServerSelectionError",
      `no answer from mongodb://app:${
        secret(alnum(5), "@", alnum(4), "/", alnum(4))
      }@a.test:27017,b.test:27017/shop?authSource=admin`,
    ),
  "mongodb: options": () => ({
    appName: "admin",
    credentials: { password: password(), source: "admin" },
    replicaSet: "rs0",
  }),
  "mongoose: validation": () =>
    error(
      "ValidatorError",
      `Path \`password\` (\`${password()}\`) is shorter than the minimum allowed length (12).`,
      { kind: "minlength" },
    ),
  "axios: config": () =>
    error("AxiosError", "Request failed with status code 401", {
      config: {
        withCredentials: true,
        xsrfCookieName: "XSRF-TOKEN",
        xsrfHeaderName: "X-XSRF-TOKEN",
        headers: { Authorization: secret("Bearer ", alnum(32)) },
        data: JSON.stringify({ user: "ada", password: password(), rememberPassword: true }),
      },
      status: 401,
    }),
  "curl: header": () =>
    `Command failed: curl -H "Authorization: ${
      secret("token ", hex(40))
    }" https://api.example.test/user`,
  "fetch: header": () =>
    error("TypeError", `Headers.append: "${secret(alnum(32), "\n")}" is an invalid header value.`),
  "fetch: proxy": () =>
    `tunnel through http://scraper:${secret("8812#", letters(8))}@proxy.test:3128 failed`,
  "fetch: ordinary URLs": () => [
    "http://api:8080/users/ada@example.com/orders",
    "https://shop.test/stores?state=CA&code=94105",
    `https://shop.test/invites/${number(6)}`,
    "https://shop.test/verify/email-address-change",
    `https://git.test/acme/shop/commit/${hex(40)}`,
  ],
  "aws: role": () => ({
    Credentials: {
      AccessKeyId: secret("AS", "IA", upper(16)),
      SecretAccessKey: secret(base64(40)),
      SessionToken: secret(base64(300)),
    },
    AssumedRoleUser: { Arn: "arn:aws:sts::111122223333:assumed-role/app/web" },
  }),
  "aws: presigned": () =>
    `https://files.test/a.png?X-Amz-Algorithm=AWS4-HMAC-SHA256&X-Amz-Credential=${
      secret("AK", "IA", upper(16), "%2F20250101")
    }&X-Amz-Expires=900&X-Amz-Signature=${secret(hex(64))}`,
  "aws: unknown key": () =>
    `The key ${secret("AK", "IA", upper(16))} does not exist in our records.`,
  "aws: paging": () => ({
    NextToken: base64(48),
    ClientRequestToken: uuid(),
    SecretName: "prod/mail",
    SecretArn: "arn:aws:secretsmanager:us-east-1:111122223333:secret:prod/mail-x1Y2z3",
    KeyId: uuid(),
  }),
  "aws: secure string": () => ({
    Name: "/app/upstream",
    Type: "SecureString",
    Value: secret(alnum(20)),
  }),
  "stripe: keys": () =>
    `tried ${secret("sk", "_live_", alnum(24))}, then ${secret("sk", "_test_", alnum(99))} and ${
      secret("wh", "sec_", alnum(32))
    }`,
  "stripe: intent": () => ({
    id: `pi_${alnum(24)}`,
    refund: `re_${alnum(24)}`,
    client_secret: secret(alnum(25)),
    note: `confirm pi_${alnum(24)}_secret_${secret(alnum(25))} in the browser`,
  }),
  "stripe: card": () => ({
    card: { number: secret(card("4")), exp_month: 12, exp_year: 2031, cvc: secret(number(4)) },
    order: `1${number(15)}`,
  }),
  "github: token": stray("gh", "p_", some(alnum, 36)),
  "github: fine-grained token": stray("github", "_pat_", some(alnum, 22), "_", some(alnum, 59)),
  "github: limits": () => ({
    "x-ratelimit-remaining": "0",
    "x-oauth-scopes": "repo",
    "github-authentication-token-expiration": "2025-06-01 00:00:00 UTC",
    "access-control-allow-credentials": "true",
    "www-authenticate": 'Bearer realm="api", error="invalid_token"',
  }),
  "gitlab: token": stray("gl", "pat-", some(base64url, 20)),
  "slack: token": stray("xo", "xb-", some(number, 12), "-", some(number, 13), "-", some(alnum, 24)),
  "slack: webhook": () =>
    error(
      "Error",
      `POST https://hooks.slack.com/services/T${upper(8)}/B${upper(10)}/${
        secret(alnum(24))
      } answered 404`,
    ),
  "discord: webhook": () => ({
    url: `https://discord.com/api/webhooks/${number(19)}/${secret(base64url(68))}?wait=true`,
  }),
  "telegram: request": () =>
    error(
      "FetchError",
      `request to https://api.telegram.org/bot${
        secret(number(10), ":AA", base64url(33))
      }/getMe failed, reason: connect ETIMEDOUT`,
    ),
  "telegram: token": stray(some(number, 9), ":AA", some(base64url, 33)),
  "google: key": stray("AI", "za", some(base64url, 35)),
  "google: access token": stray("ya", "29.", some(base64url, 120)),
  "google: client secret": stray("GOC", "SPX-", some(base64url, 28)),
  "openai: key": stray("sk", "-", some(alnum, 48)),
  "anthropic: key": stray("sk", "-ant-api03-", some(base64url, 95)),
  "sendgrid: key": stray("SG", ".", some(base64url, 22), ".", some(base64url, 43)),
  "mailgun: key": stray("key", "-", some(hex, 32)),
  "shopify: token": stray("shp", "at_", some(hex, 32)),
  "vault: token": stray("hv", "s.", some(base64url, 90)),
  "hugging face: token": stray("hf", "_", some(alnum, 34)),
  "look-alikes of keys": () => [
    "sk-learn-tutorial-for-absolute-beginners-2025",
    "npm_config_registry",
    "hf_hub_download",
    `task_live_${alnum(24)}`,
    "ASIAPACIFICSALESTEAM",
    "$2.50 or $5$",
    `md5 ${hex(32)}`,
  ],
  "openai: usage": () => ({
    tokenUsage: { totalTokens: 8 },
    usage: { prompt_tokens: 5, prompt_tokens_details: { cached_tokens: 0 } },
    tokens: 13,
    tokensUsed: 13,
    tokenLimit: 4096,
    promptTokenCount: 5,
  }),
  "oauth: callback": () => `GET /callback?code=${secret(hex(20))}&state=${alnum(12)} 302`,
  "oauth: query": () => ({
    path: "/auth/done",
    query: { code: secret(base64url(30)), state: alnum(12) },
  }),
  "oauth: exchange": () => ({
    grant_type: "authorization_code",
    code: secret(alnum(10)),
    client_id: "shop",
    client_secret: secret(hex(40)),
  }),
  "oauth: exchange as JSON": () =>
    JSON.stringify({
      client_id: "shop",
      code: secret(hex(20)),
      redirect_uri: "https://shop.test/cb",
    }),
  "oauth: tokens": () => ({
    access_token: jwt(),
    token_type: "Bearer",
    expires_in: 3600,
    refresh_token: secret(alnum(40)),
    refresh_token_expires_in: 86_400,
    scope: "read",
  }),
  "oauth: provider": () => ({
    tokenURL: "https://id.test/token",
    authorizationURL: "https://id.test/authorize",
    token_endpoint: "https://id.test/token",
    token_endpoint_auth_method: "none",
  }),
  "oauth: other codes":
    () => [{ code: "ERR_STREAM_PREMATURE_CLOSE", state: "closed" }, { code: "SFO", state: "CA" }, {
      code: "card_declined_by_issuer",
      state: "failed",
    }],
  "saml and cas": () => [
    `/acs?SAMLResponse=${secret(alnum(200))}`,
    `/login?ticket=${secret("ST-1-", alnum(24))}`,
    "/support?ticket=5521",
  ],
  "links in mail": () =>
    `Open https://shop.test/reset-password/${secret(hex(40))} or https://shop.test/invite/${
      secret(base64url(24))
    }/accept today`,
  "nodemailer: transcript": () =>
    `C: AUTH PLAIN ${
      secret(base64(32))
    }\nS: 535 5.7.8 Authentication failed\nS: 250-AUTH PLAIN LOGIN XOAUTH2`,
  "nodemailer: error": () =>
    error("Error", 'Missing credentials for "PLAIN"', { code: "EAUTH", command: "AUTH PLAIN" }),
  "imap: transcript": () => `A1 LOGIN ada@example.com ${password()}\r\nA1 NO LOGIN failed`,
  "ldap: entry": () => ({ dn: "uid=ada,dc=example", values: [secret("{SSHA}", base64(32))] }),
  "shadow file": () => `ada:${secret("$6$", alnum(16), "$", alnum(86))}:19700:0:99999:7:::`,
  "pgp: key": () => pem(["PGP", "PRIVATE", "KEY", "BLOCK"].join(" ")),
  "docker: login": () =>
    `docker login -u ci -p ${password()} registry.test && docker run -p 8080:80 shop`,
  "sshpass": () => `sshpass -p ${password()} ssh -p 2222 ci@build.test`,
  "prose": () => [
    `token ${secret(hex(32))} has expired`,
    `the password is "${password()}"`,
    `user:ada password:${password()}`,
    `Your one-time code is ${secret(number(6))}.`,
  ],
  "prose with no secret": () => [
    "token refresh failed",
    "password:reset",
    "auth:login",
    "Unexpected token < in JSON at position 0",
    "AUTH failed",
    "PASS tests/login.test.ts",
    "exit code is 137",
    "Select a password from the list, or set password = ?",
  ],
  "app: settings": () => ({
    privateKeyPath: "/etc/app/key.pem",
    cookieName: "sid",
    passwordStrength: "strong",
    tokenExpirySeconds: 900,
    authorizationStatus: "approved",
    requirePassword: true,
    resetPasswordUrl: secret("https://shop.test/r/", hex(24)),
  }),
  "app: order": () => ({
    id: uuid(),
    sku: "AB-1042-XL",
    total: 59.9,
    tracking: `1Z${upper(16)}`,
    placedAt: "2025-01-05T10:20:30.000Z",
    checksum: `sha512-${base64(86)}==`,
    traceparent: `00-${hex(32)}-${hex(16)}-01`,
  }),
};
