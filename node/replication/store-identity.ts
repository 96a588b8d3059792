// Notices, with the siblings' help, a store that is a copy or that went back while its node was
// stopped. Either may have forgotten votes and may hold deleted values, so it gets a new epoch.
import { randomBytes } from 'node:crypto';
import { isString, listOf } from '../../protocol/parsed.ts';
import { Mutex } from '../../runtime/tasks.ts';
import type { ChangeLog } from '../db/change-log.ts';
import type { Database } from '../db/database.ts';
import { ifRoom } from '../db/full-disk.ts';
import type { Replicas } from '../db/replicas/replicas.ts';
import { positionOf } from './log-pages.ts';

const PROBE_KEY = 'probe';
/** A member has one cursor for each address that it knows a sibling by. */
const MAX_CURSORS = 16;

export type Stream = 'records' | 'credentials';

export interface Probe {
  epoch: string;
  nonce: string;
}

export interface StoreIdentityDeps {
  database: Database;
  replicas: Pick<Replicas, 'others'>;
  logs: Record<Stream, Pick<ChangeLog<unknown>, 'hasPassed'>>;
}

export class StoreIdentity {
  readonly #deps: StoreIdentityDeps;
  readonly #probes = new Mutex();
  #nonce?: string;

  constructor(deps: StoreIdentityDeps) {
    this.#deps = deps;
  }

  /** A sibling's cursor in one of our logs is a witness to what this store once held. */
  async checkCursors(stream: Stream, cursors: unknown): Promise<void> {
    const { database, logs } = this.#deps;
    const { epoch } = database;
    for (const cursor of listOf(cursors, MAX_CURSORS).filter(isString)) {
      const position = positionOf(cursor, epoch);
      if (position === undefined || (await logs[stream].hasPassed(position))) continue;
      await database.epochs.leave(epoch, 'reverted');
    }
  }

  /**
   * A peer with our epoch is this store under another address, or a copy of it. Only this store can
   * see what we write now. `send` is undefined for release 0.1.0, which takes no probe.
   */
  isSelf(epoch: string, send?: (probe: Probe) => Promise<boolean>): Promise<boolean> {
    const { database, replicas } = this.#deps;
    return this.#probes.run(async () => {
      const nonce = (this.#nonce = randomBytes(16).toString('hex'));
      await ifRoom(database.setMeta(PROBE_KEY, nonce));
      const isSelf = send ? await send({ epoch, nonce }) : replicas.others.length > 0;
      if (!isSelf) await database.epochs.leave(epoch, 'copied');
      return isSelf;
    });
  }

  /** Nothing shows which of two copies is the original, so both leave the epoch. */
  async answerProbe({ epoch, nonce }: Probe): Promise<boolean> {
    const { database } = this.#deps;
    if (nonce === this.#nonce || nonce === (await database.getMeta(PROBE_KEY))) return true;
    if (epoch === database.epoch) await database.epochs.leave(epoch, 'copied');
    return false;
  }
}
