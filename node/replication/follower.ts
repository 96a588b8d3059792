import { isString, listOf, messageOf } from '../../protocol/parsed.ts';
import { HOUR } from '../../protocol/time.ts';
import type { ManifestKeeper } from '../cluster/manifest-keeper.ts';
import type { Sibling } from '../cluster/membership.ts';
import { type Answer, expectOk, type Transport } from '../net/client.ts';
import type { Database } from '../store/database.ts';
import type { RecordStore } from '../store/record-store.ts';
import type { Runtime } from '../tasks.ts';
import type { Admission } from './admission.ts';
import { Bookmark, type PeerKind } from './bookmark.ts';
import { MAX_PAGE_BYTES, MAX_WAIT_MS } from './log-pages.ts';
import type { RecordProgress } from './progress.ts';
import { drainStockPeer, type PeerCall } from './stock-reader.ts';

export const PEER_TIMEOUT_MS = 5000;
/** A stock node's write times can go backwards, which hides rows behind our cursor. */
const STOCK_RESCAN_MS = HOUR * 1000;

export interface FollowerDeps extends Runtime {
  /** It adds the peer token. */
  transport: Transport;
  database: Database;
  records: RecordStore;
  admission: Admission;
  keeper: ManifestKeeper;
  /** Called whenever an attempt ends, well or badly. */
  onProgress: () => void;
}

export interface SyncSettings {
  intervalMs: number;
}

/** Quick at first, since most failures are a sibling that is restarting. */
export function retryDelayMs(failures: number, intervalMs: number): number {
  return Math.min(100 * 2 ** failures, intervalMs, 5000);
}

/** Keeps our store up with one sibling's. */
export class Follower {
  readonly #deps: FollowerDeps;
  readonly #settings: SyncSettings;
  readonly #sibling: Sibling;
  readonly #bookmark: Bookmark;
  readonly #startedAt: number;
  /** When we last held all that it had; 0 if not since start-up. */
  #drainedAt = 0;
  #error?: string;
  #isSelf = false;
  #atHead = false;
  #rescannedAt: number;

  constructor(deps: FollowerDeps, settings: SyncSettings, sibling: Sibling) {
    this.#deps = deps;
    this.#settings = settings;
    this.#sibling = sibling;
    this.#bookmark = new Bookmark(deps, `records of ${sibling.dial}`);
    this.#startedAt = this.#rescannedAt = deps.clock.now();
  }

  get kind(): PeerKind | undefined {
    return this.#bookmark.kind;
  }

  get progress(): RecordProgress {
    const isLevel = this.#atHead && this.kind === 'dmp';
    return {
      kind: this.kind,
      position: this.#bookmark.held,
      drained: this.#drainedAt > 0,
      behindSince: isLevel ? undefined : this.#drainedAt || this.#startedAt,
      error: this.#error,
      isSelf: this.#isSelf,
    };
  }

  async run(signal: AbortSignal): Promise<void> {
    const { clock, log, onProgress } = this.#deps;
    const { intervalMs } = this.#settings;
    const peer = this.#sibling.id;
    let loaded = false;
    for (let failures = 0; !signal.aborted;) {
      try {
        if (!loaded) await this.#bookmark.load();
        loaded = true;
        await this.#pull(signal);
        if (this.#error) log.info({ peer }, 'sync resumed');
        this.#error = undefined;
        failures = 0;
      } catch (cause) {
        if (signal.aborted as boolean) break;
        const error = messageOf(cause);
        if (error !== this.#error) log.warn({ peer, error }, 'sync failed');
        this.#error = error;
        this.#atHead = false;
        failures++;
      }
      onProgress();
      if (failures > 0) await clock.sleep(retryDelayMs(failures, intervalMs), signal);
      else if (this.kind === 'stock') await clock.sleep(intervalMs, signal);
    }
    // If this fails too, the next run only reads a little of the log again.
    await this.#bookmark.save().catch(() => undefined);
  }

  /** Asks for our own protocol every time, since a stock member may have been replaced. */
  async #pull(signal: AbortSignal): Promise<void> {
    const { keeper, clock } = this.#deps;
    const waitMs = this.#atHead ? Math.min(this.#settings.intervalMs, MAX_WAIT_MS) : 0;
    const query = new URLSearchParams({
      cursor: this.#bookmark.cursorFor('dmp'),
      wait_ms: String(Math.round(waitMs)),
      // With no key pinned we would take no manifest, and so ask for none.
      ...(keeper.pin.publicKey && { manifest_seq: String(keeper.current?.seq ?? -1) }),
    });
    const call = this.#caller(signal, waitMs);
    const askedAt = clock.now();
    const answer = await call(`/v1/sync/log?${query.toString()}`, { maxBytes: MAX_PAGE_BYTES });

    const { cursor } = this.#bookmark;
    if (answer.status === 404) await this.#pullFromStock(this.#caller(signal, 0), signal);
    else await this.#takePage(answer);
    if (!this.#atHead) return;
    this.#drainedAt = clock.now();
    this.#bookmark.rewindIfDue();
    // A peer that answers a long poll at once, with nothing, must not make us spin.
    const idle = waitMs > 0 && cursor === this.#bookmark.cursor;
    if (idle) await clock.sleep(askedAt + 100 - clock.now(), signal);
  }

  async #takePage(answer: Answer): Promise<void> {
    const { admission, keeper, database, log } = this.#deps;
    const { rows, cursor, more, manifest } = expectOk(answer);
    const stuck = more === true && cursor === this.#bookmark.cursor;
    if (!isString(cursor) || cursor.length > 64 || stuck) {
      throw new Error('the log has a bad cursor');
    }
    this.#isSelf = cursor.startsWith(`${database.epoch}:`);

    const { refused, deferred } = await admission.merge(listOf(rows));
    if (refused + deferred > 0) {
      log.info({ peer: this.#sibling.id, refused, deferred }, 'rows not kept');
    }
    await this.#bookmark.advance('dmp', cursor, deferred > 0);
    this.#atHead = more !== true;
    if (isString(manifest)) await keeper.offerFromPeer(manifest);
  }

  async #pullFromStock(call: PeerCall, signal: AbortSignal): Promise<void> {
    const { keeper, records, clock } = this.#deps;
    if (clock.now() - this.#rescannedAt >= STOCK_RESCAN_MS) {
      this.#rescannedAt = clock.now();
      this.#bookmark.rewindToStart();
    }
    const reader = { ...this.#deps, call, bookmark: this.#bookmark, index: records.index };
    await drainStockPeer(reader, signal);
    this.#atHead = true;

    const { json } = await call('/v1/sync/cluster-manifest', { maxBytes: 16 * 1024 });
    if (isString(json?.wire)) await keeper.offerFromPeer(json.wire);
  }

  #caller(signal: AbortSignal, waitMs: number): PeerCall {
    const origin = this.#sibling.dial;
    const timeoutMs = waitMs + PEER_TIMEOUT_MS;
    return (path, options) =>
      this.#deps.transport.call({ origin, path, timeoutMs, signal, ...options });
  }
}
