import { unixSeconds } from '../../protocol/time.ts';
import type { Clock } from '../../runtime/clock.ts';
import type { Conflict, CredentialStore } from './credential-store.ts';
import { type Credential, userOf } from './credential.ts';
import type { Step, Vote, Voter } from './voter.ts';

/** This node, or a sibling that is not a stock node. */
export interface Elector {
  /** The manifest lists it, so its vote counts towards the quorum. */
  counts: boolean;
  /** Gives undefined for no answer. `store` keeps a member with two addresses from voting twice. */
  ask(step: Step, credentials: Credential[]): Promise<{ vote: Vote; store: string } | undefined>;
}

export interface Electorate {
  /** Of this node's store. */
  epoch: string;
  /** The manifest lists this node. */
  isListed: boolean;
  siblings: Elector[];
}

export interface IssuerDeps {
  store: CredentialStore;
  voter: Voter;
  electorate: () => Electorate;
  clock: Clock;
  random: () => number;
}

export type IssueProblem = Conflict | 'no-majority';

/** How many members hold a change. The others fetch it when they are back. */
export interface Reach {
  reached: number;
  members: number;
}

interface Ballot {
  hasQuorum: boolean;
  votes: Vote[];
  answered: Elector[];
}

const RESERVE_ATTEMPTS = 6;
const CONFLICTS: Conflict[] = [
  'replayed',
  'taken',
  'issued',
  'too-often',
  'too-many-domains',
  'full',
];

export function majorityOf(count: number): number {
  return Math.floor(count / 2) + 1;
}

/**
 * Issues and revokes credentials. A user name is granted in two phases, each by a majority quorum.
 */
export class Issuer {
  readonly #deps: IssuerDeps;

  constructor(deps: IssuerDeps) {
    this.#deps = deps;
  }

  /** Grants a user name by quorum. The credential may be handed out only if no problem is given. */
  async register(credential: Credential, signal: AbortSignal): Promise<IssueProblem | undefined> {
    const { store } = this.#deps;
    const conflict = store.conflictWith(credential);
    if (conflict) return conflict;

    const members = this.#members();
    const needed = majorityOf(members.filter(({ counts }) => counts).length);
    const reserved = await this.#reserve(members, needed, credential, signal);
    if (!reserved.hasQuorum) return problemOf(reserved);

    const granted = await collectVotes(reserved.answered, needed, 'grant', [credential]);
    if (!granted.hasQuorum) {
      await collectVotes(reserved.answered, 0, 'merge', this.#revoked([credential]));
      return problemOf(granted);
    }

    const { id, kind, subject, publicKey } = credential;
    const replaced = store
      .ofUser(userOf(credential))
      .filter((old) => old.id !== id && old.kind === kind)
      .filter((old) => old.subject === subject && old.publicKey === publicKey);
    if (replaced.length > 0) {
      await collectVotes(granted.answered, 0, 'merge', this.#revoked(replaced));
    }
    return undefined;
  }

  /** What the administrator does needs no quorum. */
  async publish(credentials: Credential[]): Promise<Reach> {
    await this.#deps.store.merge(credentials);
    const { siblings } = this.#deps.electorate();
    const { answered } = await collectVotes(siblings, 0, 'merge', credentials);
    return { reached: 1 + answered.length, members: 1 + siblings.length };
  }

  revoke(credentials: Credential[]): Promise<Reach> {
    return this.publish(this.#revoked(credentials));
  }

  #members(): Elector[] {
    const { voter, electorate } = this.#deps;
    const { epoch, isListed, siblings } = electorate();
    const self: Elector = {
      // If none of our own nodes is listed, there is nobody else to ask.
      counts: isListed || !siblings.some(({ counts }) => counts),
      ask: async (step, offered) => ({ vote: await voter.vote(step, offered), store: epoch }),
    };
    return [self, ...siblings];
  }

  /** After a split vote each rival releases its reservations, and retries after a random pause. */
  async #reserve(
    members: Elector[],
    needed: number,
    credential: Credential,
    signal: AbortSignal,
  ): Promise<Ballot> {
    const { clock, random } = this.#deps;
    let asked = members;
    for (let attempt = 1; ; attempt++) {
      const ballot = await collectVotes(asked, needed, 'reserve', [credential]);
      if (ballot.hasQuorum) return ballot;
      asked = ballot.answered;
      await collectVotes(asked, 0, 'release', [credential]);
      const contested = ballot.votes.includes('busy') && problemOf(ballot) === 'no-majority';
      if (!contested || attempt === RESERVE_ATTEMPTS) return ballot;
      await clock.sleep(attempt * 200 * random(), signal);
    }
  }

  #revoked(credentials: Credential[]): Credential[] {
    const revokedAt = unixSeconds(this.#deps.clock.now());
    return credentials.map((credential) => ({ ...credential, revokedAt }));
  }
}

async function collectVotes(
  members: Elector[],
  needed: number,
  step: Step,
  credentials: Credential[],
): Promise<Ballot> {
  const replies = await Promise.all(
    members.map(async (member) => {
      const answer = await member.ask(step, credentials);
      return answer ? [{ member, ...answer }] : [];
    }),
  );
  const answers = replies.flat();
  const ayes = answers.filter(({ member, vote }) => member.counts && vote === 'yes');
  // The administrator issues without a quorum, so one member may be all that knows of it.
  const isVetoed = answers.some(({ vote }) => vote === 'issued');
  return {
    hasQuorum: !isVetoed && new Set(ayes.map(({ store }) => store)).size >= needed,
    votes: answers.map(({ vote }) => vote),
    answered: answers.map(({ member }) => member),
  };
}

function problemOf({ votes }: Ballot): IssueProblem {
  return CONFLICTS.find((conflict) => votes.includes(conflict)) ?? 'no-majority';
}
