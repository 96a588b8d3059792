import type { Member } from '../auth/issuer.ts';
import type { Sibling } from '../cluster/membership.ts';
import type { Secrets } from '../cluster/secrets.ts';
import type { ClusterConfig } from '../config/cluster.ts';
import type { Reporter } from '../replicas/shared-report.ts';
import { Links, type LinksDeps } from './links.ts';
import type { Progress, SyncReport } from './progress.ts';
import { isCaughtUp, isInformed, standingOf } from './readiness.ts';
import { SealedRoute } from './sealed-route.ts';

export type ReplicatorDeps = Omit<LinksDeps, 'onProgress' | 'routeTo'> & Secrets;

export interface Followed extends Progress {
  sibling: Sibling;
}

/** What a store has achieved once. It keeps that across restarts, but not into a new epoch. */
const MILESTONES = ['complete', 'informed'] as const;
type Milestone = (typeof MILESTONES)[number];

/** How this node stands with its siblings, whether this replica follows them or another does. */
export class Replicator implements Reporter<SyncReport> {
  readonly topic = 'milestones';
  readonly #deps: ReplicatorDeps;
  readonly #links?: Links;
  /** The epoch in which each was reached. */
  readonly #reachedIn = new Map<Milestone, string>();
  #reported?: SyncReport;

  private constructor(deps: ReplicatorDeps, { syncInterval }: ClusterConfig) {
    this.#deps = deps;
    const onProgress = (): void => this.#noteProgress();
    const routeTo = (sibling: Sibling): SealedRoute | undefined => this.#routeTo(sibling);
    if (deps.peerTokens) {
      this.#links = new Links(
        { ...deps, onProgress, routeTo },
        { intervalMs: syncInterval * 1000 },
      );
    }
    deps.database.epochChanges.subscribe(() => {
      this.#links?.restart();
      this.#noteProgress();
    });
  }

  static async open(deps: ReplicatorDeps, config: ClusterConfig): Promise<Replicator> {
    const replicator = new Replicator(deps, config);
    await replicator.refresh();
    return replicator;
  }

  get followed(): Followed[] {
    if (!this.#links) return [];
    return this.#deps.membership.siblings
      .map((sibling) => ({ ...this.#progressOf(sibling), sibling }))
      .filter(({ records }) => !records?.isSelf);
  }

  /** It has read its siblings since start-up, and may be listed. */
  get caughtUp(): boolean {
    const { membership } = this.#deps;
    const rolledBack = this.isWithholding;
    const standings = this.followed.map(({ sibling, ...progress }) => ({
      listed: sibling.listed && membership.isExpected(sibling),
      ...standingOf(progress, rolledBack),
    }));
    return isCaughtUp(this.selfListed && !rolledBack, standings);
  }

  /** It has caught up at some time, so a name that it lacks may be denied. */
  get isComplete(): boolean {
    return this.#hasReached('complete');
  }

  /** It was restored, and may hold values and credentials that were removed after its backup. */
  get isWithholding(): boolean {
    return this.#deps.database.wasRestored && !this.isComplete;
  }

  get isInformed(): boolean {
    return this.#hasReached('informed');
  }

  get selfListed(): boolean {
    const { membership } = this.#deps;
    const isAlias = (sibling: Sibling): boolean =>
      sibling.listed && this.#progressOf(sibling)?.records?.isSelf === true;
    return membership.selfListed || membership.siblings.some(isAlias);
  }

  /** The siblings that share credentials with us. One that has never answered counts as ours. */
  ownSiblings(): Member[] {
    return this.#ours().map(({ sibling }) => ({
      counts: sibling.listed,
      ask: async (step, credentials) => this.#routeTo(sibling)?.ask(step, credentials),
    }));
  }

  /** For the leader to run. */
  async run(signal: AbortSignal): Promise<void> {
    await this.#links?.run(signal);
  }

  /** Takes over the milestones that another process reached. */
  async refresh(): Promise<void> {
    const { database } = this.#deps;
    for (const milestone of MILESTONES.filter((other) => !this.#hasReached(other))) {
      const epoch = await database.getMeta(milestone);
      if (epoch === database.epoch) this.#reachedIn.set(milestone, epoch);
    }
    this.#noteProgress();
  }

  report(): SyncReport {
    const { database, membership } = this.#deps;
    const entries = membership.siblings.map(
      ({ dial }) => [dial, this.#links?.progressOf(dial)] as const,
    );
    return { epoch: database.epoch, siblings: Object.fromEntries(entries) };
  }

  adopt(report: SyncReport | undefined): void {
    this.#reported = report;
    this.#noteProgress();
  }

  #progressOf({ dial }: Sibling): Progress | undefined {
    const reported =
      this.#reported?.epoch === this.#deps.database.epoch ? this.#reported : undefined;
    return this.#links?.progressOf(dial) ?? reported?.siblings[dial];
  }

  #routeTo({ dial }: Sibling): SealedRoute | undefined {
    const { memberSecrets } = this.#deps;
    return memberSecrets && new SealedRoute({ ...this.#deps, memberSecrets }, dial);
  }

  #ours(): Followed[] {
    if (!this.#deps.memberSecrets) return [];
    return this.followed.filter(({ records }) => records?.kind !== 'stock');
  }

  #hasReached(milestone: Milestone): boolean {
    return this.#reachedIn.get(milestone) === this.#deps.database.epoch;
  }

  #noteProgress(): void {
    if (this.isComplete && this.isInformed) return;
    const standings = this.#ours().map(({ sibling, credentials }) => ({
      listed: sibling.listed,
      drained: credentials?.drained ?? false,
      failing: false,
    }));
    if (this.caughtUp) this.#reach('complete');
    if (isInformed(this.selfListed, standings)) this.#reach('informed');
  }

  #reach(milestone: Milestone): void {
    if (this.#hasReached(milestone)) return;
    const { database, log } = this.#deps;
    this.#reachedIn.set(milestone, database.epoch);
    // If this is lost, the node only earns it again after its next start.
    database.setMeta(milestone, database.epoch).catch((err: unknown) => {
      log.warn({ err, milestone }, 'could not record progress');
    });
  }
}
