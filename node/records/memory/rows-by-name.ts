import { Column, NONE } from './column.ts';
import { HashChains } from './hash-chains.ts';
import { Lists } from './lists.ts';
import type { RowTable } from './row-table.ts';

/**
 * Which rows each name has; both are ids. A writer can leave thousands of tombstones and expired
 * values at one name, so no lookup walks them: each name lists them apart from its live values.
 */
export class RowsByName {
  readonly #rows: RowTable;
  readonly #lists = new Lists();
  readonly #byHash = new HashChains();
  /** Rows are given in the order in which they first came, whichever list they have been in. */
  readonly #arrivals = new Column(Float64Array);
  #arrived = 0;
  /** No value in a list of dead rows expires later than this. */
  #deadUpTo = 0;

  constructor(rows: RowTable) {
    this.#rows = rows;
  }

  nameOf(id: number): number {
    return this.#lists.ownerOf(id) >>> 1;
  }

  isEmpty(name: number): boolean {
    return this.#lists.first(liveList(name)) === NONE && this.#lists.first(deadList(name)) === NONE;
  }

  find(name: number, hash: string): number {
    if (name === NONE) return NONE;
    let id = this.#byHash.first(this.#byHash.hashOf(hash, name));
    while (id !== NONE && !(this.nameOf(id) === name && this.#rows.hashOf(id) === hash)) {
      id = this.#byHash.next(id);
    }
    return id;
  }

  all(name: number): number[] {
    return this.#inOrder([...this.#members(liveList(name)), ...this.#members(deadList(name))]);
  }

  /** Moves the values that it finds expired to the dead rows, so that each is passed only once. */
  live(name: number, now: number): number[] {
    if (now < this.#deadUpTo) this.#revive(now);
    const ids: number[] = [];
    for (let id = this.#lists.first(liveList(name)); id !== NONE;) {
      const next = this.#lists.next(id);
      const liveUntil = this.#rows.liveUntil(id);
      if (liveUntil > now) {
        ids.push(id);
      } else {
        this.#move(id, deadList(name));
        this.#deadUpTo = Math.max(this.#deadUpTo, liveUntil);
      }
      id = next;
    }
    return this.#inOrder(ids);
  }

  add(name: number, id: number, hash: string): void {
    this.#byHash.add(id, this.#byHash.hashOf(hash, name));
    this.#arrivals.set(id, ++this.#arrived);
    this.#lists.append(this.#listFor(name, id), id);
  }

  /** For a row that has been replaced by another version. */
  update(id: number): void {
    this.#move(id, this.#listFor(this.nameOf(id), id));
  }

  delete(id: number): void {
    this.#byHash.delete(id);
    this.#lists.remove(id);
  }

  #listFor(name: number, id: number): number {
    return this.#rows.liveUntil(id) > 0 ? liveList(name) : deadList(name);
  }

  /** The clock was set back, so values that had expired are live again. */
  #revive(now: number): void {
    for (let id = this.#rows.highestId; id !== NONE; id--) {
      if (this.#rows.liveUntil(id) > now) this.update(id);
    }
    this.#deadUpTo = now;
  }

  #move(id: number, list: number): void {
    if (this.#lists.ownerOf(id) === list) return;
    this.#lists.remove(id);
    this.#lists.append(list, id);
  }

  #members(list: number): number[] {
    const ids: number[] = [];
    for (let id = this.#lists.first(list); id !== NONE; id = this.#lists.next(id)) ids.push(id);
    return ids;
  }

  #inOrder(ids: number[]): number[] {
    if (ids.length < 2) return ids;
    return ids.sort((a, b) => this.#arrivals.get(a) - this.#arrivals.get(b));
  }
}

function liveList(name: number): number {
  return 2 * name;
}

function deadList(name: number): number {
  return 2 * name + 1;
}
