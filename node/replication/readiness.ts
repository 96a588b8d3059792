// When a node has read enough from its siblings to be listed, and to vote. Pure functions.
import { majorityOf } from '../auth/issuer.ts';
import type { Progress, StreamProgress } from './sibling-followers.ts';

/** A `new` store has never held what its siblings hold. A `suspect` one may hold what they deleted. */
export type StoreState = 'synced' | 'new' | 'suspect';

export interface SyncState {
  listed: boolean;
  /** Since start-up we have read its log to the end, and compared our stores if it can. */
  drained: boolean;
  /** It does not answer, and is not worth waiting for. */
  failing: boolean;
  /** It is known to hold rows that we lack. */
  isIncomplete: boolean;
}

export function isDrained(stream: StreamProgress | undefined): boolean {
  return stream !== undefined && stream.drained && (stream.comparison?.done ?? true);
}

/** A store with nothing to serve loses nothing by waiting, so it gives a sibling a grace period. */
function isFailing(stream: StreamProgress | undefined, store: StoreState): boolean {
  if (!stream || stream.isOwnFailure) return false;
  if (store !== 'synced') return stream.isUnavailable ?? false;
  return (stream.error ?? stream.comparison?.error) !== undefined;
}

function isIncomplete(stream: StreamProgress | undefined): boolean {
  return [stream?.isIncomplete, stream?.isOwnFailure, stream?.comparison?.isIncomplete].some(
    Boolean,
  );
}

/**
 * A member with no credentials would refuse its users' writes, so it waits for both logs. If only
 * the credentials fail, the records are enough, unless the store may have lost revocations.
 */
export function syncStateOf(
  { records, credentials }: Progress,
  store: StoreState,
): Omit<SyncState, 'listed'> {
  const hasCredentials = !credentials || isDrained(credentials) || records?.kind === 'stock';
  const credentialsFail = !hasCredentials && isFailing(credentials, store);
  return {
    drained: isDrained(records) && (hasCredentials || (credentialsFail && store !== 'suspect')),
    failing: isFailing(records, store) || (isDrained(records) && credentialsFail),
    isIncomplete: isIncomplete(records) || isIncomplete(credentials),
  };
}

/** What we lack of a sibling that is down stops counting once we hold all that another has. */
export function lacksRows(siblings: SyncState[]): boolean {
  const listed = siblings.filter((sibling) => sibling.listed);
  const hasAllOfOne = listed.some(
    ({ drained, failing, isIncomplete }) => drained && !failing && !isIncomplete,
  );
  return listed.some(({ isIncomplete, failing }) => isIncomplete && !(failing && hasAllOfOne));
}

/**
 * A listed member does not wait for siblings that are down, or a cluster could never restart.
 * An unlisted member can afford to wait, and needs at least one listed member's records.
 */
export function isSettled(selfListed: boolean, siblings: SyncState[]): boolean {
  const listed = siblings.filter((sibling) => sibling.listed);
  const isDone = listed.every(({ drained, failing }) => drained || failing);
  return isDone && (selfListed || listed.length === 0 || listed.some(({ drained }) => drained));
}

/**
 * A member that lost its disk has forgotten its votes. It rejoins the registration quorum once it
 * has synced with enough members to intersect every earlier quorum.
 */
export function canVote(
  selfListed: boolean,
  siblings: Pick<SyncState, 'listed' | 'drained'>[],
): boolean {
  const others = siblings.filter((sibling) => sibling.listed);
  const voters = others.length + (selfListed ? 1 : 0);
  const needed = Math.min(voters - majorityOf(voters) + 1, others.length);
  return others.filter(({ drained }) => drained).length >= needed;
}
