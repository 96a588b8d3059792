import { Arena } from './arena.ts';
import { NONE } from './column.ts';
import { HashChains } from './hash-chains.ts';

/** Gives ASCII names their ids, and keeps the names outside the JavaScript heap. */
export class NameTable {
  readonly #names = new Arena();
  readonly #chains = new HashChains();

  find(name: string): number {
    let id = this.#chains.first(this.#chains.hashOf(name));
    while (id !== NONE && !this.#spells(id, name)) id = this.#chains.next(id);
    return id;
  }

  /** The name must not be there yet. */
  add(name: string): number {
    const id = this.#names.allocate(name.length);
    this.#names.bufferOf(id).write(name, this.#names.startOf(id), 'latin1');
    this.#chains.add(id, this.#chains.hashOf(name));
    return id;
  }

  delete(id: number): void {
    this.#chains.delete(id);
    this.#names.free(id);
  }

  nameOf(id: number): string {
    const start = this.#names.startOf(id);
    return this.#names.bufferOf(id).toString('latin1', start, start + this.#names.lengthOf(id));
  }

  #spells(id: number, name: string): boolean {
    if (this.#names.lengthOf(id) !== name.length) return false;
    const bytes = this.#names.bufferOf(id);
    const start = this.#names.startOf(id);
    for (let index = 0; index < name.length; index++) {
      if (bytes[start + index] !== name.charCodeAt(index)) return false;
    }
    return true;
  }
}
