// Gets back the room that a revoked user took. A purge is a range tombstone: "every row of this
// writer up to this clock is dead". It travels as a credential, and each member applies it itself.
import type { Knex } from 'knex';
import { setImmediate } from 'node:timers/promises';
import { accept } from '../../protocol/parsed.ts';
import { CLOCK_SKEW_SECONDS, unixSeconds } from '../../protocol/time.ts';
import { every, type Runtime, type Task } from '../../runtime/tasks.ts';
import type { Database } from '../db/database.ts';
import type { RecordStore } from '../records/store.ts';
import { RECORDS_TABLE } from '../records/table.ts';
import type { CredentialStore } from './credential-store.ts';
import { type Credential, mintPurge, writerOf } from './credential.ts';
import type { Issuer, Reach } from './issuer.ts';

const CLEAR_DISK_MS = 1000;
/** Bounds how long one statement keeps other writers waiting. */
const ROWS_PER_DELETE = 2000;

export interface PurgerDeps extends Runtime {
  database: Database;
  records: RecordStore;
  credentials: CredentialStore;
  issuer: Issuer;
}

export class Purger {
  /** Every replica runs it, since any of them may be the one that meets a dead row. */
  readonly task: Task;
  readonly #deps: PurgerDeps;

  /** From here on, the index drops a writer's rows as soon as the purge is stored. */
  constructor(deps: PurgerDeps) {
    this.#deps = deps;
    this.task = every(CLEAR_DISK_MS, 'delete purged rows', deps, () => this.#clearDisk());
    const { records, credentials } = deps;
    const apply = (): void => records.purge(credentials.watermarks);
    credentials.log.changes.subscribe(apply);
    apply();
  }

  /** Purges what the user of this credential wrote. The user must have been revoked before. */
  async purge(credential: Credential): Promise<Reach & { freedBytes: number }> {
    const { clock, records, issuer } = this.#deps;
    // Waits for the writes that were authorized before the revocation.
    await records.edit(() => accept(undefined));

    const writer = writerOf(credential);
    const now = clock.now();
    // A sibling's clock may be ahead of ours.
    const watermark = { writer, clock: Math.max(now, records.index.highestClockOf(writer)) };
    const ttl = records.limits.maxTtl + CLOCK_SKEW_SECONDS;

    const freedBytes = records.index.bytesOf(writer);
    const reach = await issuer.publish([mintPurge(credential, watermark, unixSeconds(now), ttl)]);
    await this.#clearDisk();
    return { freedBytes: Math.max(freedBytes - records.index.bytesOf(writer), 0), ...reach };
  }

  async #clearDisk(): Promise<void> {
    const { watermarks } = this.#deps.records.index;
    for (const writer of [...watermarks.leftOnDisk]) {
      // First, so that a row which turns up during the delete leads to another.
      watermarks.leftOnDisk.delete(writer);
      try {
        await this.#deleteRows(writer, watermarks.of(writer));
      } catch (error) {
        watermarks.leftOnDisk.add(writer);
        throw error;
      }
    }
  }

  async #deleteRows(writer: string, clock: number): Promise<void> {
    const { name } = RECORDS_TABLE;
    const deleteSome = async (tables: Knex): Promise<number> => {
      const dead = tables(name).select('position').where({ writer }).where('clock', '<=', clock);
      return tables(name).whereIn('position', dead.limit(ROWS_PER_DELETE)).delete();
    };
    while ((await this.#deps.database.write(deleteSome)) === ROWS_PER_DELETE) await setImmediate();
  }
}
