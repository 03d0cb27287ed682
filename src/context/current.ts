/** What is known about the work in progress. Add any fields that you like. */
export interface Context {
  /** Who is acting: a user id, or the name of a job. */
  readonly actor?: string;
  /** Ties together everything done for one request. */
  readonly requestId?: string;
  readonly [field: string]: unknown;
}

/**
 * Lets a module that must load in a browser read the context without importing
 * `node:async_hooks`. The first `withContext` fills it in.
 */
export const ambient: { storage?: { getStore(): Context | undefined } } = {};
