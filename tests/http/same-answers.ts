import assert from "node:assert/strict";
import { once } from "node:events";
import { request } from "node:http";

/** What arrives, byte for byte: `fetch` would decode the body and hide some headers. */
export async function exchange(url, { method, headers, body } = {}) {
  const [response] = await once(request(url, { method, headers }).end(body), "response");
  const chunks = [];
  for await (const chunk of response) chunks.push(chunk);
  const { date: _, ...rest } = response.headers;
  const status = `${response.statusCode} ${response.statusMessage}`;
  return { status, headers: rest, body: Buffer.concat(chunks).toString("latin1") };
}

/** These describe the framework's own error page, in whose place the envelope is sent. */
const pageHeaders = [
  ...["content-type", "content-length", "transfer-encoding"],
  ...["content-security-policy", "x-content-type-options"],
];

/**
 * Sends each case, `["GET /path", status, { headers, body }]`, to both servers. The answers must be
 * the same but for the request id and, where `areErrors`, the envelope in place of the error page.
 */
export async function assertSameAnswers(plain, woven, cases, areErrors = false) {
  const [expected, actual] = [{}, {}];
  for (const [line, status, init] of cases) {
    const [method, path] = line.split(" ");
    const name = `${line} ${JSON.stringify(init?.headers ?? {})} ${init?.body?.length ?? ""}`;
    const without = await exchange(plain.url + path, { method, ...init });
    const within = await exchange(woven.url + path, { method, ...init });
    assert.equal(parseInt(without.status), status, name);
    assert.ok(within.headers["x-request-id"], name);
    delete within.headers["x-request-id"];
    if (areErrors) {
      const isEnvelope = within.headers["content-type"] === "application/json" &&
        (method === "HEAD" || JSON.parse(within.body).code === (status < 500 ? status : -1));
      for (const { headers } of [without, within]) {
        for (const header of pageHeaders) delete headers[header];
      }
      [without.body, within.body] = ["the envelope", isEnvelope ? "the envelope" : within.body];
    }
    if (JSON.stringify(sorted(without)) === JSON.stringify(sorted(within))) continue;
    [expected[name], actual[name]] = [without, within];
  }
  assert.deepEqual(actual, expected);
}

const sorted = ({ status, headers, body }) => [status, Object.entries(headers).sort(), body];
