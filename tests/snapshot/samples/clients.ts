// Model-labelled samples for tuning: what clients throw and send, whether or not a rule knows it.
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

export const fromClients = {
  "pg: check constraint": () =>
    error(
      "error",
      'new row for relation "accounts" violates check constraint "accounts_age_check"',
      {
        severity: "ERROR",
        code: "23514",
        table: "accounts",
        constraint: "accounts_age_check",
        routine: "ExecConstraints",
        detail: `Failing row contains (912, grace@example.org, ${
          secret("$argon2id$v=19$m=19456,t=2,p=1$", base64(22), "$", base64(10))
        }..., -3, 2025-02-11 08:00:00+00).`,
      },
    ),
  "pg: row with a plain password": () =>
    error("error", 'null value in column "host" violates not-null constraint', {
      code: "23502",
      column: "host",
      detail: `Failing row contains (4, null, 587, mailer, ${password()}).`,
    }),
  "pg: duplicate session": () =>
    error("error", 'duplicate key value violates unique constraint "session_pkey"', {
      code: "23505",
      schema: "public",
      detail: `Key (sid)=(${secret(base64url(32))}) already exists.`,
    }),
  "pg: foreign key": () =>
    error(
      "error",
      'insert or update on table "orders" violates foreign key constraint "orders_customer_fk"',
      {
        code: "23503",
        detail: `Key (customer_id)=(${uuid()}) is not present in table "customers".`,
      },
    ),
  "pg: replication": () =>
    `CREATE SUBSCRIPTION shop CONNECTION 'host=primary.test port=5432 user=repl password=${password()} dbname=shop' PUBLICATION all_tables`,
  "pg: pooler URL": () =>
    `connect ETIMEDOUT for postgresql://postgres.${letters(20)}:${
      secret("99?", alnum(8), "!")
    }@pooler.db.test:6543/postgres?pgbouncer=true`,
  "pg: query config": () => ({
    name: "rotate",
    text: "UPDATE integrations SET refresh_token = $2, updated_at = now() WHERE id = $1",
    values: [88, secret(alnum(40))],
  }),
  "sequelize: unique": () =>
    error("SequelizeUniqueConstraintError", "Validation error", {
      sql:
        'INSERT INTO "Users" ("id","email","passwordHash","createdAt") VALUES (DEFAULT,$1,$2,$3) RETURNING "id";',
      parameters: ["lin@example.org", bcrypt(), "2025-03-01 10:00:00.000 +00:00"],
      fields: { email: "lin@example.org" },
    }),
  "prisma: invocation": () =>
    error(
      "PrismaClientValidationError",
      `Invalid \`prisma.user.create()\` invocation:\n\n{\n  data: {\n    email: "kim@example.org",\n    password: "${password()}",\n+   name: String\n  }\n}\n\nArgument \`name\` is missing.`,
      { clientVersion: "6.2.1" },
    ),
  "mysql: data too long": () =>
    error("Error", "Data too long for column 'nickname' at row 1", {
      code: "ER_DATA_TOO_LONG",
      errno: 1406,
      sqlState: "22001",
      sql:
        `UPDATE \`members\` SET \`nickname\` = 'the longest of names', \`pwd\` = '${password()}' WHERE \`id\` = 31`,
    }),
  "mysql: syntax": () =>
    error(
      "Error",
      `You have an error in your SQL syntax; check the manual that corresponds to your MySQL server version for the right syntax to use near '${password()}')' at line 1`,
      { code: "ER_PARSE_ERROR", errno: 1064 },
    ),
  "mysql: access": () =>
    error("Error", "Access denied for user 'report'@'10.0.3.7' (using password: NO)", {
      code: "ER_ACCESS_DENIED_ERROR",
      fatal: true,
    }),
  "mysql: dump": () =>
    error(
      "Error",
      `Command failed: mysqldump -h db.test -u backup -p${password()} --single-transaction shop`,
      { code: 2, killed: false },
    ),
  "mssql: connection": () =>
    `Server=tcp:sql.test,1433;Initial Catalog=shop;User ID=app;Password=${
      secret(alnum(6), "#", alnum(5))
    };Encrypt=True;`,
  "redis: acl user": () =>
    error("ReplyError", "WRONGPASS invalid username-password pair or user is disabled.", {
      command: { name: "auth", args: ["worker", secret(hex(32))] },
    }),
  "redis: monitor": () => `1739271001.120334 [0 10.0.0.5:51234] "AUTH" "${password()}"`,
  "redis: session write": () =>
    error("ReplyError", "OOM command not allowed when used memory > 'maxmemory'.", {
      command: {
        name: "set",
        args: [`sess:${secret(base64url(32))}`, '{"userId":7}', "EX", "86400"],
      },
    }),
  "redis: moved": () =>
    error("ReplyError", "MOVED 3999 10.0.0.9:6381", {
      command: { name: "hget", args: ["cart:1042", "total"] },
    }),
  "redis: tls URL": () => ({
    url: `rediss://default:${secret(alnum(43), "=")}@cache.test:6380`,
    keyPrefix: "shop:",
    maxRetriesPerRequest: 3,
  }),
  "mongodb: parse": () =>
    error(
      "MongoParseError",
      `Invalid connection string "mongodb+srv://svc:${
        secret(alnum(4), "/", alnum(4), "@", alnum(3))
      }@cluster0.db.test/app?retryWrites=true"`,
    ),
  "mongodb: duplicate": () => {
    const key = secret(hex(40));
    return error(
      "MongoServerError",
      `E11000 duplicate key error collection: app.clients index: apiKey_1 dup key: { apiKey: "${key}" }`,
      { code: 11000, keyPattern: { apiKey: 1 }, keyValue: { apiKey: key } },
    );
  },
  "mongodb: document": () => ({
    _id: hex(24),
    email: "noor@example.org",
    hash: secret(hex(128)),
    salt: secret(hex(32)),
    roles: ["editor"],
    __v: 0,
  }),
  "mongodb: change event": () => ({
    operationType: "update",
    ns: { db: "app", coll: "orders" },
    documentKey: { _id: hex(24) },
    resumeToken: { _data: hex(60) },
  }),
  "axios: token request": () =>
    error("AxiosError", "Request failed with status code 400", {
      code: "ERR_BAD_REQUEST",
      config: {
        method: "post",
        url: "https://id.example.test/oauth2/token",
        timeout: 0,
        withCredentials: false,
        xsrfCookieName: "XSRF-TOKEN",
        headers: { Accept: "application/json", Authorization: secret("Basic ", base64(44)) },
        data: `grant_type=authorization_code&code=${
          secret(base64url(22))
        }&redirect_uri=https%3A%2F%2Fapp.test%2Fcb`,
      },
      response: {
        status: 400,
        data: { error: "invalid_grant", error_description: "Authorization code expired" },
      },
    }),
  "axios: key in params": () => ({
    baseURL: "https://weather.example.test",
    url: "/data/2.5/weather",
    params: { q: "Oslo", units: "metric", appid: secret(hex(32)) },
  }),
  "axios: rapid header": () => ({
    headers: {
      "X-RapidAPI-Key": secret(alnum(50)),
      "X-RapidAPI-Host": "quotes.example.test",
      "X-Request-Id": uuid(),
    },
  }),
  "fetch: maps": () =>
    error(
      "FetchError",
      `request to https://maps.example.test/geocode/json?address=Main+St&key=${
        secret("AI", "za", base64url(35))
      } failed, reason: socket hang up`,
      { type: "system", errno: "ECONNRESET" },
    ),
  "fetch: rpc node": () =>
    error(
      "Error",
      `bad response from https://mainnet.rpc.example.test/v3/${secret(hex(32))} (status 429)`,
    ),
  "fetch: ordinary URLs": () => [
    `https://cdn.example.test/assets/app.${hex(20)}.js`,
    `https://api.example.test/v1/orders/${uuid()}?expand=items`,
    "https://shop.test:8443/u/@mira",
    "https://shop.test/coupons?code=SPRING25",
  ],
  "aws: signature": () =>
    error(
      "SignatureDoesNotMatch",
      "The request signature we calculated does not match the signature you provided. Check your key and signing method.",
      {
        $fault: "client",
        $metadata: {
          httpStatusCode: 403,
          requestId: upper(16),
          extendedRequestId: base64(76),
          attempts: 1,
        },
        AWSAccessKeyId: secret("AK", "IA", upper(16)),
        CanonicalRequest:
          `PUT\n/a.png\n\nhost:files.test\nx-amz-date:20250211T080000Z\nx-amz-security-token:${
            secret(base64(180))
          }\n\nhost;x-amz-date`,
      },
    ),
  "aws: secret value": () => ({
    ARN: "arn:aws:secretsmanager:eu-west-1:111122223333:secret:prod/db-a1B2c3",
    Name: "prod/db",
    VersionId: uuid(),
    SecretString: secret(alnum(24)),
    VersionStages: ["AWSCURRENT"],
  }),
  "aws: parameter": () => ({
    Parameter: {
      Name: "/prod/payments/signer",
      Type: "SecureString",
      Value: secret(alnum(32)),
      Version: 3,
    },
  }),
  "aws: cognito": () => ({
    ChallengeParameters: {},
    AuthenticationResult: {
      AccessToken: jwt(),
      ExpiresIn: 3600,
      TokenType: "Bearer",
      RefreshToken: jwt(),
    },
  }),
  "aws: listing": () => ({
    IsTruncated: true,
    KeyCount: 1,
    NextContinuationToken: base64(60),
    Contents: [{ Key: "reports/2025/02.csv", ETag: `"${hex(32)}"`, Size: 48_211 }],
  }),
  "aws: queue message": () => ({
    MessageId: uuid(),
    ReceiptHandle: base64(120),
    MD5OfBody: hex(32),
    Body: '{"orderId":1042,"status":"paid"}',
  }),
  "azure: blob": () =>
    error("RestError", "Server failed to authenticate the request.", {
      statusCode: 403,
      url: `https://acct.blob.example.test/c/a.pdf?sv=2024-05-04&se=2025-03-01&sp=r&sig=${
        secret(alnum(43), "%3D")
      }`,
    }),
  "google: service account": () =>
    JSON.stringify({
      type: "service_account",
      project_id: "shop-prod",
      token_uri: "https://oauth2.example.test/token",
      private_key: secret(base64(200)),
    }),
  "stripe: expired key": () =>
    error(
      "StripeAuthenticationError",
      `Expired API Key provided: ${secret("rk", "_live_", alnum(99))}`,
      { statusCode: 401, requestId: `req_${alnum(14)}` },
    ),
  "stripe: return URL": () => {
    const id = `seti_${alnum(24)}`;
    return `https://shop.test/done?setup_intent=${id}&redirect_status=succeeded&setup_intent_client_secret=${
      secret(alnum(31))
    }`;
  },
  "stripe: charge": () => ({
    id: `ch_${alnum(24)}`,
    amount: 1999,
    currency: "eur",
    balance_transaction: `txn_${alnum(24)}`,
    payment_method_details: {
      card: {
        brand: "visa",
        last4: "4417",
        fingerprint: alnum(16),
        checks: { cvc_check: "pass" },
        network_token: { used: false },
      },
    },
  }),
  "stripe: publishable key": () => ({ key: ["pk", "live", alnum(40)].join("_"), locale: "de" }),
  "payments: card in a note": () => ({
    ticket: 5521,
    text: `Please charge ${secret(card("55").replace(/\d{4}(?!$)/g, "$& "))} instead, thanks`,
  }),
  "github: push": () =>
    error(
      "GitError",
      `fatal: unable to access 'https://x-access-token:${
        secret("gh", "s_", alnum(36))
      }@git.example.test/acme/shop.git/': The requested URL returned error: 403`,
    ),
  "github: environment": () => ({
    CI: "true",
    GITHUB_SHA: hex(40),
    GITHUB_REF: "refs/heads/main",
    GH_PAT: secret("github", "_pat_", alnum(22), "_", alnum(59)),
    npm_config_user_agent: "npm/10.8.2 node/v20.18.0",
  }),
  "github: webhook": () => ({
    action: "opened",
    installation: { id: 5_512_345, node_id: base64(32) },
    pull_request: {
      title: "Fix password reset mail",
      head: { sha: hex(40), ref: "fix/token-refresh" },
      author_association: "MEMBER",
    },
  }),
  "npm: config": () =>
    `//registry.example.test/:_authToken=${secret("npm", "_", alnum(36))}\nsave-exact=true`,
  "slack: command": () => ({
    team_id: `T${upper(10)}`,
    command: "/deploy",
    text: "shop to staging",
    token: secret(alnum(24)),
    response_url: `https://hooks.slack.com/commands/T${upper(10)}/${number(13)}/${
      secret(alnum(24))
    }`,
  }),
  "slack: socket": () =>
    `Failed to open a connection with ${
      secret("xa", "pp-1-A", upper(10), "-", number(13), "-", hex(64))
    }: not_allowed_token_type`,
  "slack: scope": () =>
    error("Error", "An API error occurred: missing_scope", {
      code: "slack_webapi_platform_error",
      data: {
        ok: false,
        needed: "chat:write",
        provided: "channels:read,users:read",
        response_metadata: { next_cursor: base64(28) },
      },
    }),
  "telegram: file": () => ({
    file_id: base64url(70),
    file_size: 20_114,
    link: `https://api.telegram.org/file/bot${
      secret(number(10), ":AA", base64url(33))
    }/photos/file_3.jpg`,
  }),
  "telegram: update": () => ({
    update_id: 810_234_551,
    message: {
      chat: { id: -1_001_234_567_890, type: "supergroup" },
      text: "/start@shop_bot",
      date: 1_739_260_800,
    },
  }),
  "discord: login": () =>
    `Provided token: ${secret("MT", alnum(24), ".G", alnum(5), ".", base64url(38))}`,
  "twilio: request": () => ({
    sid: `SM${hex(32)}`,
    account_sid: `AC${hex(32)}`,
    to: "+15555550142",
    status: "queued",
    body: `Your verification code is ${secret(number(6))}`,
  }),
  "oauth: callback": () => ({
    method: "GET",
    originalUrl: `/auth/google/redirect?state=${alnum(16)}&code=${
      secret("4%2F0A", base64url(68))
    }&scope=email+profile&authuser=0`,
  }),
  "oauth: device": () => ({
    device_code: secret(hex(40)),
    verification_uri: "https://id.example.test/device",
    expires_in: 900,
    interval: 5,
  }),
  "oauth: discovery": () => ({
    issuer: "https://id.example.test",
    authorization_endpoint: "https://id.example.test/authorize",
    token_endpoint_auth_methods_supported: ["client_secret_basic"],
    id_token_signing_alg_values_supported: ["RS256"],
    jwks_uri: "https://id.example.test/keys",
  }),
  "oauth: native app": () =>
    `shopapp://signed-in#access_token=${secret(base64url(48))}&token_type=bearer&expires_in=3600`,
  "nodemailer: login": () =>
    error("Error", "Invalid login: 535-5.7.8 Username and Password not accepted.", {
      code: "EAUTH",
      responseCode: 535,
      command: "AUTH XOAUTH2",
      response: "535-5.7.8 Username and Password not accepted.",
    }),
  "nodemailer: transport": () => ({
    host: "smtp.example.test",
    port: 465,
    secure: true,
    auth: { user: "shop@example.org", pass: password() },
    dkim: { keySelector: "2025", privateKey: secret(base64(200)) },
  }),
  "nodemailer: message": () => ({
    to: "omar@example.org",
    subject: "Reset your password",
    messageId: `<${uuid()}@example.org>`,
    html: `<a href="https://shop.test/account/password-reset/${
      secret(hex(48))
    }">Choose a new one</a>`,
  }),
  "ftp: transcript": () =>
    `> USER deploy\n< 331 Please specify the password.\n> PASS ${password()}\n< 530 Login incorrect.`,
  "amqp: connect": () =>
    error(
      "Error",
      `Handshake terminated by server: 403 (ACCESS-REFUSED) amqps://orders:${
        secret(number(4), "/", alnum(10))
      }@mq.test/prod`,
    ),
  "kafka: options": () => ({
    clientId: "shop",
    brokers: ["k1.test:9092"],
    sasl: { mechanism: "scram-sha-512", username: "shop", password: password() },
    authenticationTimeout: 10_000,
  }),
  "openai: wrong key": () =>
    error(
      "AuthenticationError",
      `401 Incorrect API key provided: ${
        secret("sk", "-proj-", base64url(120))
      }. You can find your API key in your account.`,
      { status: 401, code: "invalid_api_key" },
    ),
  "anthropic: usage": () => ({
    id: `msg_${alnum(24)}`,
    stop_reason: "max_tokens",
    usage: { input_tokens: 2095, cache_read_input_tokens: 0, output_tokens: 503 },
    headers: {
      "anthropic-ratelimit-tokens-remaining": "79000",
      "anthropic-ratelimit-tokens-reset": "2025-02-11T08:00:01Z",
    },
  }),
  "ssh: options": () => ({
    host: "build.test",
    username: "ci",
    key: pem(["OPENSSH", "PRIVATE", "KEY"].join(" ")),
    fingerprint: `SHA256:${base64(43)}`,
  }),
  "docker: pull": () =>
    `failed to resolve docker://registry.test:5000/shop/api@sha256:${hex(64)}: not found`,
  "express: cookies": () => ({
    rawHeaders: [
      "Host",
      "shop.test",
      "Cookie",
      secret("connect.sid=s%3A", base64url(32)),
      "If-None-Match",
      `W/"2a-${alnum(27)}"`,
    ],
  }),
  "jsonwebtoken: expired": () =>
    error("TokenExpiredError", "jwt expired", { expiredAt: "2025-02-11T08:00:00.000Z" }),
  "app: security settings": () => ({
    twoFactorEnabled: true,
    passwordLastSet: "2024-11-02",
    mustChangePassword: false,
    failedPasswordAttempts: 2,
    totpUri: secret("otpauth://totp/Shop?secret=", upper(32)),
    cookieConsent: "essential",
  }),
};
