import { isObject, isString, listOf } from '../../protocol/parsed.ts';
import { HOUR } from '../../protocol/time.ts';
import { type Answer, expectOk, type Transport } from '../../runtime/net/client.ts';
import type { Runtime } from '../../runtime/tasks.ts';
import type { ManifestStore } from '../cluster/manifest-store.ts';
import type { Sibling } from '../cluster/membership.ts';
import type { Database } from '../db/database.ts';
import type { RecordStore } from '../records/store.ts';
import type { Admission, Outcome } from './admission.ts';
import { COMPARISON_TIMEOUT_MS, type ComparedLog } from './anti-entropy.ts';
import type { ClockCheck } from './clock-check.ts';
import { type LogSource, positionIn, type Pulled, type PullRequest, resultOf } from './follower.ts';
import { MAX_PAGE_BYTES, positionOf } from './log-pages.ts';
import { type PeerCall, pullStockPage } from './stock-reader.ts';
import type { Probe, StoreIdentity } from './store-identity.ts';

export const PEER_TIMEOUT_MS = 5000;
const MAX_SMALL_ANSWER_BYTES = 16 * 1024;
/** A stock node's write times can go backwards, which hides rows behind our cursor. */
const STOCK_RESCAN_MS = HOUR * 1000;

export interface RecordSourceDeps extends Runtime {
  /** It adds the peer token. */
  transport: Transport;
  database: Database;
  records: RecordStore;
  admission: Admission;
  manifests: ManifestStore;
  identity: StoreIdentity;
  clockCheck: ClockCheck;
}

/** One sibling's records: from its change log, or from its digest if it is a stock node. */
export class RecordSource implements LogSource, ComparedLog {
  readonly peer: string;
  readonly checkpointKey: string;
  /** The sibling is this very store, under an address that we did not know for ours. */
  isSelf = false;
  /** Whether the sibling answers comparisons, once it has answered at all. */
  compares?: boolean;
  readonly #deps: RecordSourceDeps;
  readonly #origin: string;
  #isMidDigest = false;
  #rescannedAt: number;

  constructor(deps: RecordSourceDeps, { id, dial }: Sibling) {
    this.#deps = deps;
    this.peer = id;
    this.#origin = dial;
    this.checkpointKey = `records of ${dial}`;
    this.#rescannedAt = deps.clock.monotonicNow();
  }

  /** Tries our own route before each pass over a digest, since stock may have been replaced. */
  async pull(request: PullRequest): Promise<Pulled> {
    if (this.#isMidDigest) return this.#pullFromStock(request);
    const { checkpoint, signal } = request;
    let answer = await this.#askLog(request);
    // A proxy may answer 404 too. Only stock serves the digest and still lacks our route.
    if (answer.status === 404 && checkpoint.kind !== 'stock') {
      const maxBytes = MAX_SMALL_ANSWER_BYTES;
      expectOk(await this.#caller(signal)('/v1/sync/digest?limit=1', { maxBytes }));
      answer = await this.#askLog(request);
    }
    return answer.status === 404
      ? this.#pullFromStock(request)
      : this.#store(expectOk(answer), request);
  }

  readonly canCompare = (): boolean =>
    this.compares === true && !this.isSelf && !this.#deps.clockCheck.problem;

  async ask(json: object, signal: AbortSignal): Promise<Record<string, unknown>> {
    const call = this.#caller(signal, COMPARISON_TIMEOUT_MS);
    return expectOk(await call('/v1/sync/compare', { json, maxBytes: MAX_PAGE_BYTES }));
  }

  merge(rows: unknown[]): Promise<Outcome> {
    return this.#deps.admission.repair(rows);
  }

  #askLog({ checkpoint, waitMs, signal }: PullRequest): Promise<Answer> {
    const { manifests, database } = this.#deps;
    const query = new URLSearchParams({
      cursor: checkpoint.cursorFor('dmp'),
      wait_ms: String(waitMs),
      // With no key pinned we would take no manifest, and so ask for none.
      ...(manifests.pin.publicKey && { manifest_seq: String(manifests.current?.seq ?? -1) }),
      // At first contact the sibling says how far it has read this store.
      ...(this.compares === undefined && { reader: database.epoch }),
    });
    const call = this.#caller(signal, waitMs + PEER_TIMEOUT_MS);
    return call(`/v1/sync/log?${query.toString()}`, { maxBytes: MAX_PAGE_BYTES });
  }

  async #store(page: Record<string, unknown>, request: PullRequest): Promise<Pulled> {
    const { admission, manifests, clockCheck, log } = this.#deps;
    const { cursor, more } = positionIn(page, request.checkpoint.cursorFor('dmp'));
    await this.#checkIdentity(page, cursor, request.signal);
    this.#noteSupport(page.compares === true);

    await clockCheck.refreshIfStepped();
    const outcome = await admission.merge(listOf(page.rows));
    const { refused, deferred, deferredFor } = outcome;
    if (refused + deferred > 0) {
      log.info({ peer: this.peer, refused, deferred, deferredFor }, 'rows not kept');
    }
    if (isString(page.manifest)) await manifests.offerFromPeer(page.manifest);
    return { cursor, more, ...resultOf([outcome]) };
  }

  async #checkIdentity(
    { compares, hasRead }: Record<string, unknown>,
    cursor: string,
    signal: AbortSignal,
  ): Promise<void> {
    const { identity, database } = this.#deps;
    const { epoch } = database;
    const send = async (json: Probe): Promise<boolean> => {
      const maxBytes = MAX_SMALL_ANSWER_BYTES;
      const answer = await this.#caller(signal)('/v1/sync/probe', { json, maxBytes });
      return expectOk(answer).isSelf === true;
    };
    const hasOurEpoch = positionOf(cursor, epoch) !== undefined;
    this.isSelf =
      hasOurEpoch && (this.isSelf || (await identity.isSelf(epoch, compares ? send : undefined)));

    if (!isObject(hasRead)) return;
    await identity.checkCursors('records', hasRead.records);
    await identity.checkCursors('credentials', hasRead.credentials);
  }

  #noteSupport(compares: boolean): void {
    if (!compares && this.compares !== false) {
      const cause = 'it runs stock DMP or release 0.1.0';
      this.#deps.log.info({ peer: this.peer, cause }, 'cannot compare stores with this member');
    }
    this.compares = compares;
  }

  async #pullFromStock({ checkpoint, signal }: PullRequest): Promise<Pulled> {
    const { clock, records, admission, manifests, clockCheck } = this.#deps;
    const call = this.#caller(signal);
    const isRescan = clock.monotonicNow() - this.#rescannedAt >= STOCK_RESCAN_MS;
    const cursor = isRescan ? '' : checkpoint.cursorFor('stock');
    this.#isMidDigest = false;
    // Stock gives lifetimes, which take our own clock to turn into dates.
    await clockCheck.throwIfDisputed();
    const pulled = await pullStockPage(
      { clock, call, index: records.index, admission },
      cursor,
      signal,
    );
    this.#noteSupport(false);
    this.#isMidDigest = pulled.more;
    if (isRescan) this.#rescannedAt = clock.monotonicNow();
    if (pulled.more) return pulled;

    const { json } = await call('/v1/sync/cluster-manifest', { maxBytes: MAX_SMALL_ANSWER_BYTES });
    if (isString(json?.wire)) await manifests.offerFromPeer(json.wire);
    return pulled;
  }

  #caller(signal: AbortSignal, timeoutMs = PEER_TIMEOUT_MS): PeerCall {
    return (path, options) =>
      this.#deps.transport.call({ origin: this.#origin, path, timeoutMs, signal, ...options });
  }
}
