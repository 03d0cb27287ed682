import type { Redaction } from "./redaction/redaction.ts";

const gives = /^(?:get|read|load|fetch|create|generate|issue|sign|refresh|rotate|hash)[A-Z_]/;
const takes = /^(?:set|save|store|hash|check|verify|validate)[A-Z_]/;
/** In `verifyPasswordFor(user)` the secret is not what the name ends in. */
const goesOn = /(?:[a-z](?:For|By|Of|From|With)|_(?:for|by|of|from|with))(?![a-z])/;

/** Whether a text that the method returns is a secret, as from `createToken()`. */
export function givesSecret(method: unknown, redaction: Redaction): boolean {
  return typeof method === "string" && redaction.masksKey(method) && gives.test(method);
}

/** Whether a text in the last argument is a secret, as in `setPassword(id, value)`. */
export function takesSecret(method: unknown, redaction: Redaction): boolean {
  return typeof method === "string" && redaction.masksKey(method) && takes.test(method) &&
    !goesOn.test(method);
}
