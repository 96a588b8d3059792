import type { Clock } from '../../runtime/clock.ts';
import type { Conflict, CredentialStore } from './credential-store.ts';
import { type Credential, userOf } from './credential.ts';

export const STEPS = ['reserve', 'release', 'grant', 'merge'] as const;
export type Step = (typeof STEPS)[number];
export type Vote = 'yes' | 'abstain' | 'busy' | Conflict;

const RESERVATION_MS = 10_000;

export interface VoterDeps {
  store: CredentialStore;
  /** False while this store may lack a grant that it once voted for. */
  canVote: () => boolean;
  clock: Clock;
}

/**
 * One member's part in granting user names. A voter never grants one name to two keys, so two
 * quorums cannot either. Reservations only keep rivals from splitting the vote, and may be lost.
 */
export class Voter {
  readonly #deps: VoterDeps;
  readonly #reservations = new Map<string, { id: string; until: number }>();

  constructor(deps: VoterDeps) {
    this.#deps = deps;
  }

  async vote(step: Step, credentials: Credential[]): Promise<Vote> {
    const { store, canVote } = this.#deps;
    const [credential] = credentials;
    if (step === 'merge' || !credential) {
      await store.merge(credentials);
      return 'yes';
    }

    let objection: Vote | undefined;
    if (step === 'reserve') objection = store.conflictWith(credential) ?? this.#reserve(credential);
    if (step === 'grant') objection = await store.grant(credential);
    if (step !== 'reserve') this.#release(credential);
    return objection ?? (canVote() ? 'yes' : 'abstain');
  }

  #reserve(credential: Credential): 'busy' | undefined {
    const now = this.#deps.clock.monotonicNow();
    for (const [user, { id, until }] of this.#reservations) {
      // The reserved credential may have been granted through another replica.
      if (until <= now || this.#deps.store.has(id)) this.#reservations.delete(user);
    }
    const user = userOf(credential);
    const holder = this.#reservations.get(user)?.id ?? credential.id;
    if (holder !== credential.id) return 'busy';
    this.#reservations.set(user, { id: credential.id, until: now + RESERVATION_MS });
    return undefined;
  }

  #release(credential: Credential): void {
    const user = userOf(credential);
    if (this.#reservations.get(user)?.id === credential.id) this.#reservations.delete(user);
  }
}
