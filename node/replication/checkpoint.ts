import { isString, parseJsonObject } from '../../protocol/parsed.ts';
import type { Clock } from '../../runtime/clock.ts';
import type { Database } from '../db/database.ts';
import { ifRoom } from '../db/full-disk.ts';

/** With the long poll that may be open, a deferred row is tried again within a minute. */
const RETRY_MS = 45_000;
const SAVE_MS = 1000;

/** Whose log a cursor is in: one of our own nodes, or a stock one. */
export type PeerKind = 'dmp' | 'stock';

export type MetaStore = Pick<Database, 'epoch' | 'getMeta' | 'setMeta'>;

/**
 * How far one peer's log has been read. A deferred row, which could not be stored yet, blocks
 * nothing: reading goes on, and rewinds to it later. The saved cursor never passes a deferred row.
 */
export class Checkpoint {
  readonly key: string;
  kind?: PeerKind;
  cursor = '';
  readonly #store: MetaStore;
  readonly #clock: Clock;
  /** A store with a new epoch may have lost what it read, and so reads every log again. */
  readonly #readerEpoch: string;
  #retry?: { cursor: string; at: number };
  #saved = { text: '', at: -Infinity };

  constructor({ database, clock }: { database: MetaStore; clock: Clock }, key: string) {
    this.#store = database;
    this.#clock = clock;
    this.key = key;
    this.#readerEpoch = database.epoch;
  }

  async load(): Promise<void> {
    const text = (await this.#store.getMeta(this.key)) ?? '';
    const { kind, cursor, reader = this.#readerEpoch } = parseJsonObject(text) ?? {};
    if (kind === 'dmp' || kind === 'stock') this.kind = kind;
    if (isString(cursor) && reader === this.#readerEpoch) this.cursor = cursor;
    this.#saved.text = text;
  }

  /** No row before this cursor is still to be fetched. */
  get held(): string {
    return this.#retry?.cursor ?? this.cursor;
  }

  get hasDeferredRows(): boolean {
    return this.#retry !== undefined;
  }

  /** The cursor to read from, for a peer of this kind. */
  cursorFor(kind: PeerKind): string {
    return kind === this.kind ? this.cursor : '';
  }

  /** `deferred` says that the page just read held a row to come back to. */
  async advance(kind: PeerKind, cursor: string, deferred = false): Promise<void> {
    const now = this.#clock.monotonicNow();
    if (kind !== this.kind) this.#retry = undefined;
    if (deferred) this.#retry ??= { cursor: this.cursorFor(kind), at: now + RETRY_MS };
    this.kind = kind;
    this.cursor = cursor;
    if (now - this.#saved.at >= SAVE_MS) await this.save();
  }

  /** Call at the end of the log: goes back to the first deferred row if it is time to, and says so. */
  rewindIfDue(): boolean {
    if (!this.#retry || this.#clock.monotonicNow() < this.#retry.at) return false;
    this.cursor = this.#retry.cursor;
    this.#retry = undefined;
    return true;
  }

  async save(): Promise<void> {
    const text = JSON.stringify({ kind: this.kind, cursor: this.held, reader: this.#readerEpoch });
    if (!this.kind || text === this.#saved.text) return;
    await ifRoom(this.#store.setMeta(this.key, text));
    this.#saved = { text, at: this.#clock.monotonicNow() };
  }
}
