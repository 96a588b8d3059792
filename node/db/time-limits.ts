// How long the node waits for its database.

/** For one query of a node that is serving, including the wait for a lock. */
export const QUERY_TIMEOUT_MS = 2500;
/** For a write from the moment it is queued, so that its client has an answer within 4 s. */
export const WRITE_DEADLINE_MS = 3500;
/** For one PostgreSQL query at start-up, or of a backup or a restore. A migration may be long. */
export const LONG_QUERY_TIMEOUT_MS = 300_000;
