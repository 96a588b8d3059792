import { setMaxListeners } from 'node:events';
import type { Membership, Sibling } from '../cluster/membership.ts';
import type { CredentialStore } from '../store/credential-store.ts';
import { childOf, nextChange } from '../tasks.ts';
import { CredentialLink } from './credential-link.ts';
import { Follower, type FollowerDeps, type SyncSettings } from './follower.ts';
import type { Progress } from './progress.ts';
import type { SealedRoute } from './sealed-route.ts';

export interface LinksDeps extends FollowerDeps {
  membership: Membership;
  credentials: CredentialStore;
  /** Undefined if there is no member secret. */
  routeTo: (sibling: Sibling) => SealedRoute | undefined;
}

interface Link {
  follower: Follower;
  credentials?: CredentialLink;
  stop: AbortController;
}

/** Follows every sibling, for as long as it is one. */
export class Links {
  readonly #deps: LinksDeps;
  readonly #settings: SyncSettings;
  readonly #links = new Map<string, Link>();
  readonly #running = new Set<Promise<unknown>>();
  #signal?: AbortSignal;

  constructor(deps: LinksDeps, settings: SyncSettings) {
    this.#deps = deps;
    this.#settings = settings;
  }

  progressOf(dial: string): Progress | undefined {
    const link = this.#links.get(dial);
    return link && { records: link.follower.progress, credentials: link.credentials?.progress };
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
    const stop = childOf(signal);
    setMaxListeners(0, stop.signal);
    const follower = new Follower(this.#deps, this.#settings, sibling);
    const route = this.#deps.routeTo(sibling);
    const credentials = route && new CredentialLink(this.#deps, this.#settings, route);
    this.#links.set(sibling.dial, { follower, credentials, stop });

    const done: Promise<unknown> = Promise.all([
      follower.run(stop.signal),
      credentials?.run(() => follower.kind === 'stock', stop.signal),
    ]).then(() => this.#running.delete(done));
    this.#running.add(done);
  }
}
