import { RecordIndex } from '../../node/records/record-index.ts';
import { Transaction } from '../../node/records/transaction.ts';

const LIMITS = { maxTtl: 1000, maxValuesPerName: 8, maxStoreBytes: 1e6, maxWriterBytes: 1e6 };
export const name = 'a.mesh.test';

/** One member's records, with no database behind them. */
export class Member {
  index = new RecordIndex();
  log = [];
  now = 1_000_000;

  constructor(
    readonly origin = 'a',
    readonly limits = {},
  ) {}

  edit<T>(change: (transaction: Transaction) => T) {
    const transaction = new Transaction(this.index, {
      ...this,
      limits: { ...LIMITS, ...this.limits },
    });
    const result = change(transaction);
    for (const row of transaction.changed) this.index.put(row, 1);
    this.log.push(...transaction.changed);
    return result;
  }

  add(value: string, rest = {}) {
    return this.edit((transaction) =>
      transaction.add({ name, value, ttl: 100, writer: '', ...rest }),
    );
  }

  remove(value?: string) {
    return this.edit((transaction) => transaction.remove(name, value));
  }

  adopt(value: string, ttl: number) {
    return this.edit((transaction) =>
      transaction.mergeUnversioned({ name, value, expiresAt: this.now + ttl * 1000 }),
    );
  }

  pull(from: Member) {
    this.edit((transaction) => from.log.forEach((row) => transaction.merge(row)));
  }

  get values() {
    return this.index
      .live(name, this.now)
      .map(({ value }) => value)
      .sort();
  }

  get lifetimes() {
    return this.index.live(name, this.now).map(({ expiresAt }) => (expiresAt - this.now) / 1000);
  }
}
