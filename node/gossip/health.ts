// When a peer counts as stale or dead. Pure: times are in seconds.
import { type Descriptor, MAX_THRESHOLD } from '../../protocol/descriptor.ts';
import { NO_PROFILE, type Thresholds } from '../../protocol/profile.ts';
import type { Pace } from '../config/pace.ts';

export const PEER_STATES = ['active', 'stale', 'dead'] as const;
export type PeerState = (typeof PEER_STATES)[number];

/** A node cannot tell that a peer is silent sooner than it listens, so it allows this many rounds. */
const LEAST_ROUNDS: Thresholds = { staleAfter: 2, deadAfter: 3 };

/** In a large mesh most live nodes are silent towards us, so silence alone never means dead. */
export function peerState(
  silence: number,
  probeFailed: boolean,
  { staleAfter, deadAfter }: Thresholds,
): PeerState {
  if (silence >= deadAfter && probeFailed) return 'dead';
  return silence >= staleAfter ? 'stale' : 'active';
}

export function thresholdsFor(descriptor: Descriptor | undefined, pace: Pace): Thresholds {
  function threshold(which: keyof Thresholds, advertised: number | undefined): number {
    const named = pace.named[which];
    if (!descriptor || advertised === undefined) {
      // A quick profile of ours does not make stock any quicker.
      return named ?? Math.max(pace[which], pace.profile ? NO_PROFILE[which] : 0);
    }
    if (named !== undefined && descriptor.interval <= pace.interval) return named;
    const least = named ?? LEAST_ROUNDS[which] * pace.interval;
    return Math.max(least, Math.min(advertised, MAX_THRESHOLD));
  }
  return {
    staleAfter: threshold('staleAfter', descriptor?.stale_after),
    deadAfter: threshold('deadAfter', descriptor?.dead_after),
  };
}
