// A store's identity, as a timeline is in PostgreSQL. Log positions and votes hold only within one
// epoch, so a store whose history is no longer its own starts a new one.
import type { Knex } from 'knex';
import { randomBytes } from 'node:crypto';
import type { Logger } from '../../runtime/log.ts';
import { Notifier } from '../../runtime/tasks.ts';
import { META, type MetaRow, readMeta, writeMeta } from './meta.ts';

/** The key has this name because 0.1.0 sets it for a restore. */
const SUSPECT = 'restored';

/** Why a store gets a new epoch. A suspect store may hold what has since been deleted or revoked. */
const RENEWALS = {
  restored: { isSuspect: true, text: 'a backup is being restored into it' },
  copied: { isSuspect: true, text: "it is a copy of another member's store" },
  reverted: { isSuspect: true, text: 'a sibling has read changes from it that it no longer has' },
  'rolled-back': { isSuspect: false, text: 'the database went back, and is repaired from memory' },
  damaged: { isSuspect: false, text: 'some of its rows do not match their hashes' },
  rewound: { isSuspect: false, text: 'its log had run ahead of the clock, and was moved back' },
};
export type Renewal = keyof typeof RENEWALS;
export const RENEWAL_REASONS = Object.keys(RENEWALS) as Renewal[];

type Access = <T>(work: (tables: Knex) => Promise<T>) => Promise<T>;

export function newEpoch(): string {
  return randomBytes(8).toString('hex');
}

export class Epochs {
  current = '';
  /** The store was restored, reverted or copied, and has not been cleared since. */
  isSuspect = false;
  readonly changes = new Notifier();
  /** Called when this process has given the store a new epoch. */
  onRenewal?: (reason: Renewal) => void;
  readonly #database: { read: Access; write: Access };
  readonly #log: Logger;

  constructor(database: { read: Access; write: Access }, log: Logger) {
    this.#database = database;
    this.#log = log;
  }

  /**
   * Starts a new epoch, in which the node must catch up again and its peers read it again.
   * `isNeeded` runs in the same transaction, and may call the change off.
   */
  async renew(reason: Renewal, isNeeded?: (transaction: Knex) => Promise<boolean>): Promise<void> {
    const { isSuspect, text } = RENEWALS[reason];
    const wasRenewed = await this.#database.write(async (transaction) => {
      if (isNeeded && !(await isNeeded(transaction))) return false;
      await writeMeta(transaction, 'epoch', newEpoch());
      if (isSuspect) await writeMeta(transaction, SUSPECT, 'yes');
      return true;
    });
    if (wasRenewed) {
      this.onRenewal?.(reason);
      const level = reason === 'restored' ? 'info' : 'warn';
      this.#log[level]({ reason, cause: text }, 'the store has a new identity');
    }
    await this.#database.read((tables) => this.check(tables));
  }

  /** Leaves `epoch` behind, unless another request or replica has already. */
  leave(epoch: string, reason: Renewal): Promise<void> {
    return this.renew(reason, async (tables) => (await readMeta(tables, 'epoch')) === epoch);
  }

  /** Records whose store this is, and notices a volume that was copied from another member. */
  async claim(owner: string): Promise<void> {
    if ((await this.#database.read((tables) => readMeta(tables, 'owner'))) === owner) return;
    await this.renew('copied', async (transaction) => {
      const earlier = (await readMeta(transaction, 'owner')) ?? owner;
      await writeMeta(transaction, 'owner', owner);
      return earlier !== owner;
    });
  }

  /** Ends the suspicion, unless the store has left `epoch` meanwhile. */
  async clearSuspicion(epoch: string): Promise<void> {
    await this.#database.write(async (transaction) => {
      if ((await readMeta(transaction, 'epoch')) !== epoch) return;
      await transaction<MetaRow>(META).where({ key: SUSPECT }).delete();
    });
  }

  /** Notices what another process has done to the store's identity. */
  async check(tables: Knex): Promise<void> {
    const rows = await tables<MetaRow>(META).whereIn('key', ['epoch', SUSPECT]);
    const epoch = rows.find(({ key }) => key === 'epoch')?.value ?? '';
    this.isSuspect = rows.some(({ key }) => key === SUSPECT);
    if (epoch === this.current) return;
    this.current = epoch;
    this.changes.notify();
  }
}
