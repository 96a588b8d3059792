import { DAY } from '../../../protocol/time.ts';
import { Mutex, type Runtime } from '../../../runtime/tasks.ts';
import type { Database } from '../../db/database.ts';
import type { Direction, RowFailure } from './flow.ts';

const META_KEY = 'tier set aside';
const MAX_LISTED = 100;
const KEEP_MS = DAY * 1000;

export interface DeadLetter {
  direction: Direction;
  name: string;
  reason: string;
  /** Unix milliseconds. */
  at: number;
}

/** A dead-letter list: the latest rows that were refused for good, each kept for a day. */
export class DeadLetters {
  readonly topic = META_KEY;
  readonly #deps: Runtime & { database: Database };
  readonly #lock = new Mutex();
  #items: DeadLetter[] = [];

  constructor(deps: Runtime & { database: Database }) {
    this.#deps = deps;
  }

  get items(): DeadLetter[] {
    // A row that was set aside while the clock ran ahead must not be listed until that date.
    return this.#items.filter(({ at }) => Math.abs(this.#deps.clock.now() - at) < KEEP_MS);
  }

  refresh(): Promise<void> {
    return this.#lock.run(async () => {
      const text = await this.#deps.database.getMeta(META_KEY);
      this.#items = JSON.parse(text ?? '[]') as DeadLetter[];
    });
  }

  async add(direction: Direction, failures: RowFailure[]): Promise<void> {
    const { database, clock, log } = this.#deps;
    if (failures.length === 0) return;
    await this.#lock.run(async () => {
      const items = new Map(this.items.map((item) => [idOf(item), item]));
      for (const { name, reason } of failures) {
        const item = { direction, name, reason, at: clock.now() };
        if (!items.delete(idOf(item))) log.warn({ direction, name, reason }, 'row set aside');
        items.set(idOf(item), item);
      }
      this.#items = [...items.values()].slice(-MAX_LISTED);
      await database.setMeta(META_KEY, JSON.stringify(this.#items));
    });
  }
}

function idOf({ direction, name, reason }: DeadLetter): string {
  return `${direction} ${name} ${reason}`;
}
