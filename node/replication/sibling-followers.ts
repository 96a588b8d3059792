import { listOf } from '../../protocol/parsed.ts';
import { childController, nextChange, type Runtime } from '../../runtime/tasks.ts';
import type { CredentialStore } from '../auth/credential-store.ts';
import { isCredential } from '../auth/credential.ts';
import type { Membership, Sibling } from '../cluster/membership.ts';
import type { ChangeLog } from '../db/change-log.ts';
import type { Database } from '../db/database.ts';
import type { RecordStore } from '../records/store.ts';
import type { Outcome } from './admission.ts';
import {
  AntiEntropy,
  type ComparedLog,
  type Comparison,
  COMPARISON_TIMEOUT_MS,
  type DifferenceCounter,
} from './anti-entropy.ts';
import type { CredentialClient } from './credential-client.ts';
import { LogFollower, type LogProgress, type LogSource, positionIn } from './follower.ts';
import { PEER_TIMEOUT_MS, type RecordSource } from './record-source.ts';
import type { Stream } from './store-identity.ts';

/** Lets a burst of registrations travel in few pages, each of which has to be encrypted. */
const CREDENTIALS_GAP_MS = 20;

export interface SiblingFollowersDeps extends Runtime {
  database: Database;
  membership: Membership;
  records: RecordStore;
  credentials: CredentialStore;
  differences: DifferenceCounter;
  recordSourceFor: (sibling: Sibling) => RecordSource;
  /** Gives undefined if there is no member secret. */
  credentialClientFor: (sibling: Sibling) => CredentialClient | undefined;
  onProgress: () => void;
}

export interface StreamProgress extends LogProgress {
  /** Absent for a sibling that cannot be compared with. */
  comparison?: Comparison;
}

/** How far each of a sibling's logs has been read. */
export interface Progress {
  records?: StreamProgress & Pick<RecordSource, 'isSelf'>;
  credentials?: StreamProgress;
}

/** What keeps one of our logs up with a sibling's. */
interface Mirror {
  follower: LogFollower;
  progress: (isComparable: boolean) => StreamProgress;
  run: (signal: AbortSignal) => Promise<unknown>;
}

interface Link {
  progress: () => Progress;
  stop: AbortController;
}

/** Follows and compares the records and the credentials of every sibling, as long as it is one. */
export class SiblingFollowers {
  readonly #deps: SiblingFollowersDeps;
  readonly #intervalMs: number;
  readonly #links = new Map<string, Link>();
  readonly #running = new Set<Promise<unknown>>();
  #signal?: AbortSignal;

  constructor(deps: SiblingFollowersDeps, intervalMs: number) {
    this.#deps = deps;
    this.#intervalMs = intervalMs;
  }

  progressOf(dial: string): Progress | undefined {
    return this.#links.get(dial)?.progress();
  }

  async run(signal: AbortSignal): Promise<void> {
    this.#signal = signal;
    while (!signal.aborted) {
      this.#matchMembership();
      await nextChange(this.#deps.membership.changes, signal);
    }
    this.#matchMembership();
    await Promise.all(this.#running);
  }

  /** Afterwards no sibling counts as drained until it has been read to its end again. */
  restart(): void {
    this.#keepOnly([]);
    this.#matchMembership();
  }

  #matchMembership(): void {
    const signal = this.#signal;
    if (!signal || signal.aborted) return this.#keepOnly([]);
    const { siblings } = this.#deps.membership;
    this.#keepOnly(siblings);
    for (const sibling of siblings) {
      if (!this.#links.has(sibling.dial)) this.#follow(sibling, signal);
    }
    this.#deps.onProgress();
  }

  #keepOnly(siblings: Sibling[]): void {
    for (const [dial, link] of this.#links) {
      if (siblings.some((sibling) => sibling.dial === dial)) continue;
      link.stop.abort();
      this.#links.delete(dial);
    }
  }

  #follow(sibling: Sibling, signal: AbortSignal): void {
    const source = this.#deps.recordSourceFor(sibling);
    const records = this.#mirror('records', this.#deps.records.log, source);
    const client = this.#deps.credentialClientFor(sibling);
    const credentials =
      client &&
      this.#mirror(
        'credentials',
        this.#deps.credentials.log,
        this.#credentialSource(sibling, client, source, records.follower),
        CREDENTIALS_GAP_MS,
      );

    const stop = childController(signal);
    const progress = (): Progress => ({
      records: { ...records.progress(source.compares === true), isSelf: source.isSelf },
      credentials: credentials?.progress(source.compares === true),
    });
    this.#links.set(sibling.dial, { progress, stop });
    const done: Promise<unknown> = Promise.all([
      records.run(stop.signal),
      credentials?.run(stop.signal),
    ]).then(() => this.#running.delete(done));
    this.#running.add(done);
  }

  #mirror<Item>(
    stream: Stream,
    own: ChangeLog<Item>,
    source: LogSource & ComparedLog,
    minGapMs = 0,
  ): Mirror {
    const { clock, log, database, differences, onProgress } = this.#deps;
    const settings = { stream, intervalMs: this.#intervalMs, minGapMs };
    const hasGaps = (): boolean => antiEntropy.comparison.missing > 0;
    const follower: LogFollower = new LogFollower(
      { clock, log, database, source: () => source, hasGaps },
      settings,
    );
    const antiEntropy = new AntiEntropy(
      { clock, log, own, theirs: source, follower, differences },
      settings,
    );
    follower.changes.subscribe(onProgress);
    antiEntropy.changes.subscribe(onProgress);
    return {
      follower,
      progress: (isComparable) => ({
        ...follower.progress,
        comparison: isComparable ? antiEntropy.comparison : undefined,
      }),
      run: (signal) => Promise.all([follower.run(signal), antiEntropy.run(signal)]),
    };
  }

  #credentialSource(
    { id, dial }: Sibling,
    client: CredentialClient,
    records: RecordSource,
    recordFollower: LogFollower,
  ): LogSource & ComparedLog {
    const { credentials } = this.#deps;
    const merge = async (items: unknown[]): Promise<Outcome> => {
      const valid = items.filter(isCredential);
      const kept = await credentials.merge(valid);
      return { kept, refused: items.length - valid.length, deferred: 0 };
    };
    return {
      peer: id,
      checkpointKey: `credentials of ${dial}`,
      canCompare: () => records.compares === true && !records.isSelf,
      ask: (request, signal) => client.exchange(request, COMPARISON_TIMEOUT_MS, signal),
      merge,
      async pull({ checkpoint: { cursor }, waitMs, signal }) {
        // Stock has no route for credentials, and only the records show which kind a sibling is.
        if (recordFollower.progress.kind !== 'dmp' || records.compares === undefined) {
          await nextChange(recordFollower.changes, signal);
          return undefined;
        }
        const request = { step: 'pull', cursor, waitMs };
        const page = await client.exchange(request, waitMs + PEER_TIMEOUT_MS, signal);
        await merge(listOf(page.items));
        return positionIn(page, cursor);
      },
    };
  }
}
