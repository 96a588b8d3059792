import { Column, NONE } from './column.ts';

/** For each owner a list of members, all of them ids. A member is in one list at most. */
export class Lists {
  readonly #first = new Column(Uint32Array);
  readonly #owner = new Column(Uint32Array);
  readonly #next = new Column(Uint32Array);
  /** For the first member, this is the last. */
  readonly #previous = new Column(Uint32Array);

  first(owner: number): number {
    return this.#first.get(owner);
  }

  next(member: number): number {
    return this.#next.get(member);
  }

  ownerOf(member: number): number {
    return this.#owner.get(member);
  }

  append(owner: number, member: number): void {
    const first = this.first(owner);
    this.#owner.set(member, owner);
    this.#next.set(member, NONE);
    if (first === NONE) {
      this.#first.set(owner, member);
      this.#previous.set(member, member);
    } else {
      const last = this.#previous.get(first);
      this.#next.set(last, member);
      this.#previous.set(member, last);
      this.#previous.set(first, member);
    }
  }

  remove(member: number): void {
    const owner = this.ownerOf(member);
    const first = this.first(owner);
    const [previous, next] = [this.#previous.get(member), this.next(member)];
    if (member === first) this.#first.set(owner, next);
    else this.#next.set(previous, next);
    this.#previous.set(next === NONE ? first : next, previous);
    this.#owner.set(member, NONE);
  }
}
