// What the cache, validation and listeners use of transactions. None of it is public.
import { currentScopes, type Transaction } from "./scope.ts";

export { outsideTransaction } from "./current.ts";
export { allCommitted, type Query, type Transaction } from "./scope.ts";
export { onOwnTransaction, onReturnInTransaction } from "./transactional.ts";

/** The transactions whose fate the running code shares: one a runner at most, outermost first. */
export const currentTransactions: () => readonly Transaction[] = currentScopes;
