// Model-labelled errors and payloads of databases and web services.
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

export const fromServices = {
  "pg: partition": () =>
    error("error", 'no partition of relation "logins" found for row', {
      code: "23514",
      detail: `Partition key of the failing row contains (created_at) = (2031-01-01).`,
      table: "logins",
    }),
  "pg: row with a hash": () =>
    error("error", 'new row violates row-level security policy for table "staff"', {
      code: "42501",
      detail: `Failing row contains (${uuid()}, Mira Chen, ${bcrypt()}, admin).`,
    }),
  "pg: wrong type": () =>
    error("error", `invalid input syntax for type uuid: "${secret(hex(64))}"`, {
      code: "22P02",
      where: "unnamed portal parameter $1 = '...'",
      routine: "string_to_uuid",
    }),
  "pg: user mapping": () =>
    `CREATE USER MAPPING FOR app SERVER legacy OPTIONS (user 'reader', password '${password()}')`,
  "pg: upsert": () => ({
    text:
      "INSERT INTO oauth_accounts (user_id, provider, access_token) VALUES ($1, $2, $3) ON CONFLICT (user_id) DO UPDATE SET access_token = $3",
    values: [41, "github", secret(alnum(40))],
    rowMode: "array",
  }),
  "pg: crypt": () => ({
    query: "select id from people where email = $1 and pwd_hash = crypt($2, pwd_hash)",
    params: ["li@example.org", password()],
  }),
  "pg: jdbc": () =>
    `jdbc:postgresql://db.test:5432/crm?user=crm&password=${secret(alnum(14))}&ssl=true`,
  "pg: deadlock": () =>
    error("error", "deadlock detected", {
      code: "40P01",
      detail: "Process 8121 waits for ShareLock on transaction 99120; blocked by process 8117.",
      where: 'while updating tuple (0,4) in relation "refresh_tokens"',
    }),
  "knex: message": () =>
    error(
      "error",
      'insert into "api_clients" ("client_secret", "name") values ($1, $2) returning "id" - relation "api_clients" does not exist',
      { code: "42P01", position: "13" },
    ),
  "mysql: set": () =>
    error("Error", "Unknown column 'last_seen' in 'field list'", {
      sql:
        `INSERT INTO accounts SET \`login\` = 'tomas', \`password\` = '${bcrypt()}', \`last_seen\` = NULL`,
      errno: 1054,
    }),
  "mysql: URL": () =>
    error(
      "PrismaClientInitializationError",
      `The provided database string is invalid: invalid port number in mysql://root:${
        secret(alnum(5), "#", alnum(5))
      }@127.0.0.1:3306/app`,
      { errorCode: "P1013" },
    ),
  "mysql: pool": () => ({
    host: "db.test",
    user: "app",
    password: password(),
    connectionLimit: 10,
    authPlugins: {},
    ssl: { rejectUnauthorized: true, key: pem(["RSA", "PRIVATE", "KEY"].join(" ")) },
  }),
  "sqlite: unique": () =>
    error("SqliteError", "UNIQUE constraint failed: sessions.token", {
      code: "SQLITE_CONSTRAINT_UNIQUE",
    }),
  "redis: exec": () =>
    error("ReplyError", "EXECABORT Transaction discarded because of previous errors.", {
      previousErrors: [{
        command: {
          name: "hset",
          args: ["user:19", "name", "Ines", "otpSecret", secret(upper(32))],
        },
      }],
    }),
  "redis: no auth": () =>
    error("ReplyError", "NOAUTH Authentication required.", { command: { name: "info", args: [] } }),
  "redis: auth unused": () =>
    error(
      "ReplyError",
      "ERR AUTH <password> called without any password configured for the default user.",
      { command: { name: "auth", args: ["default", password()] } },
    ),
  "redis: azure": () =>
    `cache.example.test:6380,password=${secret(base64(43), "=")},ssl=True,abortConnect=False`,
  "redis: reset key": () =>
    error("ReplyError", "READONLY You can't write against a read only replica.", {
      command: { name: "setex", args: [`password-reset:${secret(hex(40))}`, "3600", "118"] },
    }),
  "mongodb: auth": () =>
    error("MongoServerError", "bad auth : authentication failed", {
      ok: 0,
      code: 8000,
      codeName: "AtlasError",
      connectionGeneration: 0,
    }),
  "mongodb: command": () => ({
    commandName: "createUser",
    command: { createUser: "report", pwd: password(), roles: ["read"], lsid: { id: uuid() } },
  }),
  "mongodb: bulk": () =>
    error(
      "MongoBulkWriteError",
      'E11000 duplicate key error collection: app.users index: email_1 dup key: { email: "jo@example.org" }',
      { writeErrors: [{ index: 0, op: { email: "jo@example.org", digest: bcrypt() } }] },
    ),
  "axios: raw request": () => ({
    _header: `POST /v2/send HTTP/1.1\r\nAccept: */*\r\nX-Postmark-Server-Token: ${
      secret(uuid())
    }\r\nContent-Length: 212\r\nHost: mail.example.test\r\n\r\n`,
  }),
  "axios: basic auth": () => ({
    method: "get",
    url: "/rest/api/3/issue/SHOP-12",
    auth: { username: "dev@example.org", password: secret("ATA", "TT3", base64url(180)) },
    timeout: 5000,
  }),
  "axios: vendor headers": () => ({
    headers: {
      "DD-API-KEY": secret(hex(32)),
      "X-Algolia-Application-Id": upper(10),
      "X-Auth-Email": "ops@example.org",
      "X-Auth-Key": secret(hex(37)),
      "Idempotency-Key": uuid(),
    },
  }),
  "fetch: graph": () =>
    `GET https://graph.example.test/v19.0/me?fields=id,name&access_token=${
      secret("EA", "A", alnum(150))
    }&appsecret_proof=${secret(hex(64))} 400`,
  "fetch: teams hook": () =>
    error(
      "Error",
      `Webhook https://acme.webhook.office.com/webhookb2/${uuid()}/IncomingWebhook/${
        secret(hex(32))
      }/${uuid()} returned 429`,
    ),
  "fetch: refused": () =>
    error("TypeError", "fetch failed", {
      cause: error("Error", "connect ECONNREFUSED 10.1.2.3:443", {
        errno: -111,
        syscall: "connect",
        address: "10.1.2.3",
        port: 443,
      }),
    }),
  "fetch: not JSON": () =>
    error("SyntaxError", `Unexpected token '<', "<!DOCTYPE "... is not valid JSON`),
  "graphql: request": () =>
    error(
      "ClientError",
      `Not authorised: {"request":{"query":"mutation Login($email: String!, $password: String!) { login(email: $email, password: $password) { id } }","variables":{"email":"an@example.org","password":"${password()}"}}}`,
    ),
  "aws: denied": () =>
    error(
      "AccessDeniedException",
      "User: arn:aws:iam::111122223333:user/ci is not authorized to perform: secretsmanager:GetSecretValue on resource: prod/api",
      { $metadata: { httpStatusCode: 400, requestId: uuid() } },
    ),
  "aws: expired": () =>
    error("ExpiredToken", "The provided token has expired.", {
      Code: "ExpiredToken",
      "Token-0": secret(base64(400)),
      HostId: base64(76),
    }),
  "aws: profile": () =>
    `[default]\naws_access_key_id = ${secret("AK", "IA", upper(16))}\naws_secret_access_key = ${
      secret(base64(40))
    }\nregion = eu-north-1`,
  "aws: task": () => ({
    family: "api",
    environment: [{ name: "NODE_ENV", value: "production" }, {
      name: "DATABASE_URL",
      value: `postgres://api:${password()}@rds.test/api`,
    }, { name: "MAIL_API_KEY", value: secret(hex(32)) }],
  }),
  "aws: dynamo": () => ({
    TableName: "sessions",
    Item: {
      pk: { S: "USER#42" },
      refreshToken: { S: secret(base64url(43)) },
      ttl: { N: "1767225600" },
    },
    ConditionExpression: "attribute_not_exists(pk)",
  }),
  "aws: cloudfront": () =>
    `https://cdn.test/v.mp4?Expires=1767225600&Signature=${secret(alnum(170))}&Key-Pair-Id=K${
      upper(13)
    }`,
  "azure: bus": () =>
    `Endpoint=sb://shop.bus.example.test/;SharedAccessKeyName=send;SharedAccessKey=${
      secret(base64(43), "=")
    }`,
  "azure: client secret": () =>
    error(
      "AuthenticationError",
      `AADSTS7000215: Invalid client secret provided. Trace ID: ${uuid()}`,
      { sent: secret(alnum(3), "8Q~", base64url(34)) },
    ),
  "firebase: message": () =>
    error(
      "FirebaseAuthError",
      "Decoding Firebase ID token failed. Make sure you passed the entire string JWT which represents an ID token.",
      { errorInfo: { code: "auth/argument-error" }, input: jwt() },
    ),
  "stripe: signature": () =>
    error(
      "StripeSignatureVerificationError",
      "No signatures found matching the expected signature for payload.",
      {
        header: `t=1739260800,v1=${hex(64)}`,
        payload: JSON.stringify({ id: `evt_${alnum(24)}`, type: "invoice.paid" }),
      },
    ),
  "stripe: form body": () =>
    `type=card&card[number]=${secret(card("4"))}&card[exp_month]=4&card[cvc]=${
      secret(number(4))
    }&metadata[order]=1042`,
  "stripe: declined": () =>
    error("StripeCardError", "Your card has insufficient funds.", {
      code: "card_declined",
      decline_code: "insufficient_funds",
      charge: `ch_${alnum(24)}`,
      doc_url: "https://docs.example.test/error-codes/card-declined",
    }),
  "stripe: as a user name": () =>
    `curl https://api.example.test/v1/charges -u ${
      secret("sk", "_test_", alnum(32))
    }: -d amount=500`,
  "github: clone": () =>
    error(
      "Error",
      `Command failed: git clone https://${
        secret("gh", "o_", alnum(36))
      }@git.example.test/acme/site.git /tmp/site`,
      { status: 128 },
    ),
  "github: installation": () => ({
    token: secret("gh", "s_", alnum(36)),
    expires_at: "2025-02-11T09:00:00Z",
    permissions: { contents: "read", secrets: "write" },
    repository_selection: "all",
  }),
  "github: hook config": () => ({
    id: 4411,
    events: ["push"],
    config: { url: "https://ci.test/hook", content_type: "json", secret: secret(hex(20)) },
  }),
  "slack: install": () => ({
    ok: true,
    app_id: `A${upper(10)}`,
    authed_user: { id: `U${upper(10)}` },
    access_token: secret("xo", "xb-", number(13), "-", alnum(24)),
    incoming_webhook: {
      channel: "#ops",
      url: `https://hooks.slack.com/services/T${upper(10)}/B${upper(10)}/${secret(alnum(24))}`,
    },
  }),
  "slack: socket URL": () => ({
    ok: true,
    url: `wss://wss.example.test/link/?ticket=${secret(uuid())}&app_id=${hex(64)}`,
  }),
  "telegram: conflict": () =>
    error("TelegramError", "409: Conflict: terminated by other getUpdates request", {
      on: {
        method: "setWebhook",
        payload: {
          url: `https://bot.test/${secret(number(10), ":AA", base64url(33))}`,
          secret_token: secret(alnum(32)),
          max_connections: 40,
        },
      },
    }),
  "telegram: chat": () =>
    error("GrammyError", "Call to 'sendMessage' failed! (400: Bad Request: chat not found)", {
      error_code: 400,
      payload: { chat_id: 512_334_871, text: "Order 1042 has shipped" },
    }),
  "oauth: apple": () =>
    `state=${alnum(20)}&code=${
      secret("c", hex(32), ".0.", letters(4), ".", base64url(22))
    }&id_token=${jwt()}`,
  "oauth: authorize": () =>
    `https://id.test/authorize?response_type=code&client_id=${alnum(20)}&code_challenge=${
      base64url(43)
    }&code_challenge_method=S256&scope=openid`,
  "oauth: passport": () =>
    error("InternalOAuthError", "Failed to obtain access token", {
      oauthError: {
        statusCode: 401,
        data: '{"error":"invalid_client","error_description":"Unauthorized"}',
      },
    }),
  "oauth: version 1": () => ({
    sent: `OAuth oauth_nonce="${alnum(32)}", oauth_token="${
      secret(number(9), "-", alnum(40))
    }", oauth_version="1.0"`,
  }),
  "oauth: introspection": () => ({
    active: true,
    token_use: "access",
    sub: uuid(),
    auth_time: 1_739_260_800,
    jti: uuid(),
    scope: "orders:read",
  }),
  "nodemailer: rejected": () =>
    error(
      "Error",
      "Can't send mail - all recipients were rejected: 550 5.1.1 <no@example.org>: User unknown",
      { code: "EENVELOPE", command: "RCPT TO", rejected: ["no@example.org"] },
    ),
  "nodemailer: URL": () =>
    `smtps://shop%40example.org:${secret(letters(16))}@smtp.example.test:465/?pool=true`,
  "nodemailer: oauth": () => ({
    service: "gmail",
    auth: {
      type: "OAuth2",
      user: "shop@example.org",
      clientSecret: secret("GOC", "SPX-", base64url(28)),
      refreshToken: secret("1/", "/0", base64url(100)),
    },
  }),
  "nodemailer: welcome": () => ({
    subject: "Welcome",
    text: `Your temporary password: ${password()}\nSign in at https://shop.test/login`,
  }),
  "nodemailer: sign-in link": () => ({
    subject: "Sign in",
    text: `https://shop.test/api/auth/callback/email?callbackUrl=%2F&token=${
      secret(hex(64))
    }&email=vi%40example.org`,
  }),
  "sentry: DSN": () => `Invalid Sentry Dsn: https://${secret(hex(32))}@o1.ingest.example.test/`,
  "kubernetes: secret": () => ({
    apiVersion: "v1",
    kind: "Secret",
    metadata: { name: "db", namespace: "shop" },
    data: { url: secret(base64(60)) },
  }),
  "child process: arguments": () =>
    error("Error", "spawn mongodump ENOENT", {
      path: "mongodump",
      spawnargs: ["--host", "db.test", "-u", "backup", "-p", password()],
    }),
  "joi: validation": () =>
    error("ValidationError", '"password" length must be at least 12 characters long', {
      details: [{ type: "string.min", context: { limit: 12, key: "password", value: password() } }],
    }),
  "zod: issues": () => ({
    issues: [{
      code: "too_small",
      minimum: 12,
      path: ["password"],
      message: "Too small: expected string to have >=12 characters",
    }],
  }),
  "app: usage": () => ({
    model: "small",
    usageMetadata: { promptTokenCount: 12, candidatesTokenCount: 80 },
    tokensPerSecond: 41.5,
    max_completion_tokens: 512,
    system_fingerprint: `fp_${hex(10)}`,
  }),
  "app: shipment": () => ({
    id: `shp_${hex(32)}`,
    trackingCode: `9400${number(18)}`,
    ean: number(13),
    state: "in_transit",
    code: "DHL-EXPRESS",
    pinned: true,
    signatureRequired: true,
  }),
};
