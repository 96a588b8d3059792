import type { Env } from '../support/node.ts';
import { record } from './figures.ts';
import { inTurns, pinnedNode } from './rig.ts';

/** Ten times the data may cost this much more for each operation, since less of it is in caches. */
const ABOUT_LEVEL = 1.25;

export async function timedStart(env: Env) {
  const startedAt = performance.now();
  const node = await pinnedNode(env);
  return Object.assign(node, { startSeconds: (performance.now() - startedAt) / 1000 });
}

/** Compares a node that holds `few` of something with one that holds `many`. */
export class Growth<Node extends { count: number }> {
  constructor(
    readonly things: string,
    readonly few: Node,
    readonly many: Node,
  ) {}

  /** It may grow as fast as the data. */
  recordSize(what: string, unit: string, sizeOf: (node: Node) => number) {
    const { few, many } = this;
    this.#record(what, unit, { few: sizeOf(few), many: sizeOf(many) }, many.count / few.count);
  }

  /** It must stay about level. */
  async recordTime(what: string, rateOf: (node: Node, round: number) => Promise<number>) {
    const { few, many } = this;
    const microseconds = async (node: Node, round: number) => 1e6 / (await rateOf(node, round));
    this.#record(what, 'µs', await inTurns({ few, many }, microseconds), ABOUT_LEVEL);
  }

  #record(what: string, unit: string, values: Record<string, number>, atMost: number) {
    const nameOf = ({ count }: Node) => `${count.toLocaleString('en')} ${this.things}`;
    const baseline = { name: nameOf(this.few), value: values.few };
    record({ work: `${what}, ${nameOf(this.many)}`, unit, ours: values.many, baseline, atMost });
  }
}
