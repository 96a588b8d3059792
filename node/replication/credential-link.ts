import { isString, listOf, messageOf } from '../../protocol/parsed.ts';
import { type Credential, isCredential } from '../auth/credential.ts';
import type { Member } from '../auth/issuer.ts';
import type { Step, Vote } from '../auth/voter.ts';
import type { Sibling } from '../cluster/membership.ts';
import { expectOk, type Transport } from '../net/client.ts';
import type { CredentialStore } from '../store/credential-store.ts';
import type { Database } from '../store/database.ts';
import type { Runtime } from '../tasks.ts';
import { Bookmark } from './bookmark.ts';
import { PEER_TIMEOUT_MS, retryDelayMs, type SyncSettings } from './follower.ts';
import { MAX_PAGE_BYTES, MAX_WAIT_MS } from './log-pages.ts';
import type { SealedBox } from './sealed-box.ts';

/** A registration asks up to three times, and its client waits ten seconds. */
const VOTE_TIMEOUT_MS = 2500;

export interface CredentialLinkDeps extends Runtime {
  transport: Transport;
  database: Database;
  credentials: CredentialStore;
  box: SealedBox;
  onProgress: () => void;
}

/** Our end of one sibling's sealed route: follows its credentials, and asks for its votes. */
export class CredentialLink {
  /** We have held all of its credentials since start-up. */
  drained = false;
  error?: string;
  readonly #deps: CredentialLinkDeps;
  readonly #settings: SyncSettings;
  readonly #sibling: Sibling;
  readonly #bookmark: Bookmark;

  constructor(deps: CredentialLinkDeps, settings: SyncSettings, sibling: Sibling) {
    this.#deps = deps;
    this.#settings = settings;
    this.#sibling = sibling;
    this.#bookmark = new Bookmark(deps, `credentials of ${sibling.dial}`);
  }

  async ask(step: Step, credentials: Credential[], signal: AbortSignal): ReturnType<Member['ask']> {
    try {
      const { vote, store } = await this.#exchange({ step, credentials }, VOTE_TIMEOUT_MS, signal);
      // A vote that only a later release knows is neither a yes nor a conflict.
      return isString(vote) && isString(store) ? { vote: vote as Vote, store } : undefined;
    } catch {
      return undefined;
    }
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
        this.drained ||= atHead;
        this.error = undefined;
        failures = 0;
      } catch (cause) {
        this.error = messageOf(cause);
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
    const { items, cursor, more } = await this.#exchange(request, waitMs + PEER_TIMEOUT_MS, signal);
    await this.#deps.credentials.merge(listOf(items).filter(isCredential));
    if (isString(cursor)) await this.#bookmark.advance('dmp', cursor);
    return more !== true;
  }

  async #exchange(
    message: object,
    timeoutMs: number,
    signal: AbortSignal,
  ): Promise<Record<string, unknown>> {
    const { transport, box, clock } = this.#deps;
    const request = box.seal({ ...message, sentAt: clock.now() });
    const answer = await transport.call({
      origin: this.#sibling.dial,
      path: '/v1/sync/credentials',
      json: { sealed: request },
      token: this.#settings.peerToken,
      maxBytes: MAX_PAGE_BYTES,
      timeoutMs,
      signal,
    });
    const { sealed } = expectOk(answer);
    const reply = isString(sealed) ? box.open(sealed, request) : undefined;
    if (!reply) throw new Error('the answer is not sealed with DMP_MEMBER_SECRET');
    return reply;
  }
}
