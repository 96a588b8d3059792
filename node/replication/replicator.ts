import { setMaxListeners } from 'node:events';
import type { Member } from '../auth/issuer.ts';
import type { Membership, Sibling } from '../cluster/membership.ts';
import type { Secrets } from '../cluster/secrets.ts';
import type { ClusterConfig } from '../config/cluster.ts';
import type { CredentialStore } from '../store/credential-store.ts';
import { childOf, sleepUntilChange } from '../tasks.ts';
import { CredentialLink } from './credential-link.ts';
import { Follower, type FollowerDeps, type SyncSettings } from './follower.ts';
import { isCaughtUp, isInformed } from './readiness.ts';
import { SealedRoute } from './sealed-route.ts';

export interface ReplicatorDeps extends Omit<FollowerDeps, 'onProgress'>, Secrets {
  membership: Membership;
  credentials: CredentialStore;
}

interface Link {
  follower: Follower;
  credentials?: CredentialLink;
  stop: AbortController;
  done: Promise<unknown>;
}

export interface Followed extends Partial<Pick<Link, 'follower' | 'credentials'>> {
  sibling: Sibling;
}

/** What a store has achieved once, and keeps across restarts. */
const MILESTONES = ['complete', 'informed'] as const;
type Milestone = (typeof MILESTONES)[number];

/** Follows every sibling, for as long as it is one. */
export class Replicator {
  readonly #deps: ReplicatorDeps;
  readonly #settings?: SyncSettings;
  readonly #links = new Map<string, Link>();
  readonly #reached = new Set<Milestone>();

  private constructor(deps: ReplicatorDeps, { syncInterval }: ClusterConfig) {
    this.#deps = deps;
    if (deps.peerTokens) this.#settings = { intervalMs: syncInterval * 1000 };
  }

  static async open(deps: ReplicatorDeps, config: ClusterConfig): Promise<Replicator> {
    const replicator = new Replicator(deps, config);
    for (const milestone of MILESTONES) {
      if (await deps.database.getMeta(milestone)) replicator.#reached.add(milestone);
    }
    replicator.#noteProgress();
    return replicator;
  }

  get followed(): Followed[] {
    if (!this.#settings) return [];
    return this.#deps.membership.siblings
      .map((sibling) => ({ ...this.#links.get(sibling.dial), sibling }))
      .filter(({ follower }) => !follower?.isSelf);
  }

  /** It has read its siblings since start-up, and may be listed. */
  get caughtUp(): boolean {
    const { membership } = this.#deps;
    const standings = this.followed.map(({ sibling, follower, credentials }) => ({
      listed: sibling.listed && membership.isExpected(sibling),
      // Records without the credentials to write more would turn users away.
      drained:
        Boolean(follower?.drainedAt) &&
        (!credentials ||
          credentials.drained ||
          Boolean(credentials.error) ||
          follower?.kind === 'stock'),
      failing: follower?.error !== undefined,
    }));
    return isCaughtUp(this.selfListed, standings);
  }

  /** It has caught up at some time, so a name that it lacks may be denied. */
  get isComplete(): boolean {
    return this.#reached.has('complete');
  }

  get isInformed(): boolean {
    return this.#reached.has('informed');
  }

  get selfListed(): boolean {
    const { membership } = this.#deps;
    const isAlias = ({ dial, listed }: Sibling): boolean =>
      listed && this.#links.get(dial)?.follower.isSelf === true;
    return membership.selfListed || membership.siblings.some(isAlias);
  }

  /** The siblings that share credentials with us. One that has never answered counts as ours. */
  ownSiblings(): Member[] {
    return this.#ours().map(({ sibling }) => ({
      counts: sibling.listed,
      ask: async (step, credentials) => this.#routeTo(sibling)?.ask(step, credentials),
    }));
  }

  async run(signal: AbortSignal): Promise<void> {
    const { membership, clock } = this.#deps;
    const ending: Promise<unknown>[] = [];
    while (this.#settings && !signal.aborted) {
      const wanted = new Map(membership.siblings.map((sibling) => [sibling.dial, sibling]));
      for (const [dial, link] of this.#links) {
        if (wanted.has(dial)) continue;
        link.stop.abort();
        ending.push(link.done);
        this.#links.delete(dial);
      }
      for (const [dial, sibling] of wanted) {
        if (!this.#links.has(dial)) {
          this.#links.set(dial, this.#follow(sibling, this.#settings, signal));
        }
      }
      this.#noteProgress();
      await sleepUntilChange(clock, 60_000, [membership.changes], signal);
    }
    await Promise.all([...ending, ...[...this.#links.values()].map(({ done }) => done)]);
  }

  #follow(sibling: Sibling, settings: SyncSettings, signal: AbortSignal): Link {
    const stop = childOf(signal);
    setMaxListeners(0, stop.signal);
    const deps = { ...this.#deps, onProgress: () => this.#noteProgress() };
    const follower = new Follower(deps, settings, sibling);
    const route = this.#routeTo(sibling);
    const credentials = route && new CredentialLink(deps, settings, route);
    const done = Promise.all([
      follower.run(stop.signal),
      credentials?.run(() => follower.kind === 'stock', stop.signal),
    ]);
    return { follower, credentials, stop, done };
  }

  #routeTo({ dial }: Sibling): SealedRoute | undefined {
    const { memberSecrets } = this.#deps;
    return memberSecrets && new SealedRoute({ ...this.#deps, memberSecrets }, dial);
  }

  #ours(): Followed[] {
    return this.#deps.memberSecrets
      ? this.followed.filter(({ follower }) => follower?.kind !== 'stock')
      : [];
  }

  #noteProgress(): void {
    if (this.#reached.size === MILESTONES.length) return;
    const standings = this.#ours().map(({ sibling, credentials }) => ({
      listed: sibling.listed,
      drained: credentials?.drained ?? false,
      failing: false,
    }));
    if (this.caughtUp) this.#reach('complete');
    if (isInformed(this.selfListed, standings)) this.#reach('informed');
  }

  #reach(milestone: Milestone): void {
    if (this.#reached.has(milestone)) return;
    this.#reached.add(milestone);
    // If this is lost, the node only earns it again after its next start.
    this.#deps.database.setMeta(milestone, 'yes').catch((err: unknown) => {
      this.#deps.log.warn({ err, milestone }, 'could not record progress');
    });
  }
}
