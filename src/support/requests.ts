// On Cloudflare Workers, the timers and I/O of a request stop when it ends, and its promises never
// settle. So whatever waits for work must be kept for each request, or a later one waits for ever.

type Socket = { readonly readyState: number };
declare const WebSocketPair: new () => [Socket, Socket];

export const isOnWorkers = (): boolean => "WebSocketPair" in globalThis;

// Nothing tells a request that has ended from a slow one. One is given up only when it has been
// quiet for this long, and there are so many after it that asking them all takes time.
const maxQuietMs = 60_000;
const maxQuietRequests = 32;

interface Kept<State> {
  readonly state: State;
  /** Never opened. Workers name no current request, but let only the one that made this read it. */
  readonly socket: Socket;
  usedAt: number;
}

function isOwn(kept: Kept<unknown> | undefined): boolean {
  try {
    return kept !== undefined && kept.socket.readyState >= 0;
  } catch {
    return false;
  }
}

/**
 * Gives the state of the running request on Workers, and on every other host one state for all.
 * A state that `isSpent` may be replaced by a new one.
 */
export function perRequest<State>(
  create: () => State,
  isSpent: (state: State, quietMs: number) => boolean,
): () => State {
  const common = create();
  if (!isOnWorkers()) return () => common;
  /** In the order of their last use. */
  let requests: Kept<State>[] = [];

  function isWorthKeeping({ state, usedAt }: Kept<State>, index: number): boolean {
    const quietMs = Date.now() - usedAt;
    return !isSpent(state, quietMs) &&
      (quietMs < maxQuietMs || requests.length - index <= maxQuietRequests);
  }

  return () => {
    let own = requests.at(-1);
    if (!isOwn(own)) {
      own = requests.findLast(isOwn);
      try {
        own ??= { socket: new WebSocketPair()[0], state: create(), usedAt: 0 };
      } catch {
        // This is the global scope, which has no request and can start no I/O.
        return common;
      }
      requests = [...requests.filter((each) => each !== own).filter(isWorthKeeping), own];
    }
    own!.usedAt = Date.now();
    return own!.state;
  };
}
