import { isString, listOf, messageOf } from '../../protocol/parsed.ts';
import { isCredential } from '../auth/credential.ts';
import type { CredentialStore } from '../store/credential-store.ts';
import type { Database } from '../store/database.ts';
import type { Runtime } from '../tasks.ts';
import { Bookmark } from './bookmark.ts';
import { PEER_TIMEOUT_MS, retryDelayMs, type SyncSettings } from './follower.ts';
import { MAX_WAIT_MS } from './log-pages.ts';
import type { LogProgress } from './progress.ts';
import type { SealedRoute } from './sealed-route.ts';

export interface CredentialLinkDeps extends Runtime {
  database: Database;
  credentials: CredentialStore;
  onProgress: () => void;
}

/** Keeps our credentials up with one sibling's. */
export class CredentialLink {
  readonly #deps: CredentialLinkDeps;
  readonly #settings: SyncSettings;
  readonly #route: SealedRoute;
  readonly #bookmark: Bookmark;
  #drained = false;
  #error?: string;

  constructor(deps: CredentialLinkDeps, settings: SyncSettings, route: SealedRoute) {
    this.#deps = deps;
    this.#settings = settings;
    this.#route = route;
    this.#bookmark = new Bookmark(deps, `credentials of ${route.origin}`);
  }

  get progress(): LogProgress {
    return { position: this.#bookmark.held, drained: this.#drained, error: this.#error };
  }

  /** `isStock` says that the sibling has no such route, for now. */
  async run(isStock: () => boolean, signal: AbortSignal): Promise<void> {
    const { clock, onProgress } = this.#deps;
    const { intervalMs } = this.#settings;
    let atHead = false;
    for (let failures = 0; !signal.aborted;) {
      try {
        if (isStock()) await clock.sleep(intervalMs, signal);
        else atHead = await this.#pull(atHead ? Math.min(intervalMs, MAX_WAIT_MS) : 0, signal);
        this.#drained ||= atHead;
        this.#error = undefined;
        failures = 0;
      } catch (cause) {
        this.#error = messageOf(cause);
        atHead = false;
        failures++;
      }
      onProgress();
      await clock.sleep(failures > 0 ? retryDelayMs(failures, intervalMs) : 20, signal);
    }
  }

  /** True once there is no more to read. */
  async #pull(waitMs: number, signal: AbortSignal): Promise<boolean> {
    if (!this.#bookmark.kind) await this.#bookmark.load();
    const request = { step: 'pull', cursor: this.#bookmark.cursor, waitMs };
    const { items, cursor, more } = await this.#route.exchange(
      request,
      waitMs + PEER_TIMEOUT_MS,
      signal,
    );
    await this.#deps.credentials.merge(listOf(items).filter(isCredential));
    if (isString(cursor)) await this.#bookmark.advance('dmp', cursor);
    return more !== true;
  }
}
