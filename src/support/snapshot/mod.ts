/**
 * Turns any value into JSON data of limited size, with secrets masked. Logs, audit records and
 * traces are made of such snapshots. These are masked by default, also inside text:
 *
 * - Names that contain `password`, `passphrase`, `secret`, `token`, `credential`, `cookie`,
 *   `authorization`, `apiKey`, `privateKey`, `accessKey`, `sessionId`, `cardNumber` and the like,
 *   in any case and with any separators.
 * - Names with a word such as `pwd`, `pw`, `jwt`, `otp`, `cvv`, `ssn` or `csrf`, or that end in the
 *   word `pass`, `pin` or `auth`.
 * - Vendors' API keys, password hashes, JWTs, private keys, `Bearer` and `Basic` credentials, and
 *   card numbers.
 * - Secrets in URLs, SQL, database errors, Redis commands and command lines, and the value beside a
 *   secret name, as in `["Cookie", value]`.
 * - Repeats of a masked value in the same snapshot or call, and in the calls below it.
 *
 * Look-alikes such as `author`, `key`, `publicKey` and `hasPassword` are kept.
 *
 * @remarks Names are also found in query strings, connection strings, header lines, command lines,
 * multipart bodies, JSON and XML. Facts about a secret are kept: `tokenUsage`, `nextPageToken`, any
 * boolean, and a number under `tokens`.
 *
 * These shapes are masked wherever they stand:
 *
 * - Keys with a vendor's prefix: Stripe, GitHub, GitLab, Slack, Telegram, AWS, Google, OpenAI,
 *   Anthropic, SendGrid, npm and others.
 * - Password hashes: bcrypt, Argon2, scrypt, PBKDF2, crypt, and those of PostgreSQL, MySQL and
 *   LDAP.
 * - JWTs, PEM and PGP private keys, and `Bearer` and `Basic` credentials.
 * - Visa, Mastercard, American Express and Discover numbers in text, if the check digit is right,
 *   as it is for one in ten ids that start like one. A number that its key or the words before it
 *   call an id is kept, as in `userId`, `actor`, `order 4…` and `/customers/4…`.
 *
 * These are masked by their place:
 *
 * - The value beside a secret name, as in `["Cookie", value]`, `{ name: "token", value }`, `{
 *   field: "password", from, to }` and `{ path: "/login/password", value }`. Under keys that do not
 *   say which field is the value, a plain word, number, date or mail address is kept.
 * - In a URL: the password, a lone user name of 20 characters or more, the parameters `key`, `sig`
 *   and `signature`, and the token of a Slack or Discord webhook or of a reset or invite link. Over
 *   `http`, an unescaped password such as `2024/x` is shown if it has a second slash, if the user's
 *   name has a dot, or if the URL ends like a mail address.
 * - In SQL: a value, written in or bound, that is inserted into, set to or compared with a secret
 *   column, as in `query(sql, values)` and the errors of Drizzle, TypeORM and mysql2.
 * - In a database's error: every string of the statement, of its values and of the row or key that
 *   it quotes, unless the call's arguments show it anyway.
 * - The password in Redis's `AUTH`, `HELLO`, `CONFIG SET` and `ACL`, and what `SET`, `HSET` and the
 *   like store under a secret name. The password in an SMTP, IMAP or FTP login, and after `curl
 *   -u`, `mysql -p`, `redis-cli -a` and the like.
 * - An OAuth `code` beside `grant_type` or in a query with `state`, and a random one in any query
 *   or beside `state` or `client_id`.
 * - The private members of a JSON Web Key, `hash` and `salt` together, and an AWS `SecureString`.
 * - In prose: a random text after "token", "secret" or "API key", and the digits of a verification
 *   code.
 *
 * A masked value, or a string inside one, is also masked wherever the same snapshot or call repeats
 * it, even URL-encoded, JSON-escaped or cut off. An error remembers such echoes for later
 * snapshots. A secret of under 4 characters is found only as a whole word, and in keys only one of
 * 8 or more. One call tracks 1,000 secrets and encodings of them, and masks any more only in place.
 *
 * The secrets of a call that is logged, audited or traced are masked in every snapshot below it
 * too. Inside `credentials`, `auth` or a `token` object, the user's name, id, mail address and role
 * are not counted among them. Of more than 64 nested calls with secrets, the outermost and nearest
 * 32 count.
 *
 * @module
 */
export { snapshot } from "./snapshot.ts";
export { type CallSnapshot, snapshotCall } from "./snapshot-call.ts";
export { nameParameters } from "./parameters.ts";
export type { Json } from "./json.ts";
export type { SnapshotOptions } from "./options.ts";
export type { RedactRule } from "./redaction.ts";
