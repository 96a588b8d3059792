import type { Row } from './row.ts';

/** Range tombstones: for each purged writer, the clock up to which all of its rows are dead. */
export class Watermarks {
  /** The writers whose dead rows may still be in the database. */
  readonly leftOnDisk = new Set<string>();
  readonly #clocks = new Map<string, number>();

  /** Gives -1, which is below every clock, for a writer that was never purged. */
  of(writer: string): number {
    return this.#clocks.get(writer) ?? -1;
  }

  covers({ writer, clock }: Pick<Row, 'writer' | 'clock'>): boolean {
    return clock <= this.of(writer);
  }

  /** A watermark only ever rises. True if any did. */
  raise(clocks: ReadonlyMap<string, number>): boolean {
    const risen = [...clocks].filter(([writer, clock]) => clock > this.of(writer));
    for (const [writer, clock] of risen) {
      this.#clocks.set(writer, clock);
      this.leftOnDisk.add(writer);
    }
    return risen.length > 0;
  }
}
