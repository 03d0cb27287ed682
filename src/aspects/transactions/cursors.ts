// Cursors and streams. The socket calls their listeners, and they block the connection while open.
import { attempt } from "../../support/values.ts";
import { type Callable, isObject } from "../../core/values.ts";
import { AsyncResource } from "../../support/host/mod.ts";
import { patchMethods } from "../../support/patch.ts";
import type { Scope } from "./scope.ts";

/** What the socket calls: `emit` on a stream, and the others on whatever pg was given to submit. */
const SOCKET_CALLBACKS = [
  "emit",
  "handleDataRow",
  "handlePortalSuspended",
  "handleCommandComplete",
  "handleReadyForQuery",
  "handleError",
];

/** Its listeners would otherwise run in the socket's async context, and write in no transaction. */
export function bindCursor(scope: Scope, cursor: unknown): void {
  if (!isObject(cursor)) return;
  const members = cursor as Record<string, Callable | undefined>;
  const opener = new AsyncResource("callweave.cursor");
  patchMethods(
    cursor,
    SOCKET_CALLBACKS,
    (method, _, args) => opener.runInAsyncScope(method, cursor, ...args),
  );
  const close = members.destroy ?? members.close;
  if (close) scope.cursors.push(close.bind(cursor));
}

/** A ROLLBACK would wait for ever behind one that nobody reads to its end. */
export function closeCursors({ cursors }: Scope): void {
  for (const close of cursors.splice(0)) attempt(close, () => {}, () => {});
}
