// The base spec's gossip as a counting model, in which a heartbeat is just a node's number and a time.
// A node pings its seed and the peers with the newest heartbeats, and is told of the newest too.

const MAX_PEERS = 25;
const REPLY_WIRES = 10;

interface ModelNode {
  id: number;
  seed: number;
  /** For each node, the time of its newest heartbeat here, in ticks. */
  heard: Float64Array;
  /** The nodes with the newest heartbeats, newest first. */
  newest: number[];
}

export class BaseGossip {
  reaches: (from: number, to: number) => boolean = () => true;
  readonly #nodes: ModelNode[] = [];
  readonly #capacity: number;
  #ticks = 0;

  constructor(capacity: number) {
    this.#capacity = capacity;
  }

  /** Gives the new node's number. It starts with a heartbeat of each of the first `known` nodes. */
  add(seed: number, known: number, ageOf: () => number) {
    const heard = new Float64Array(this.#capacity).fill(-Infinity);
    const node = { id: this.#nodes.length, seed, heard, newest: [] };
    for (let other = 0; other < known; other++) hear(node, other, this.#ticks - ageOf());
    return this.#nodes.push(node) - 1;
  }

  lists(id: number, other: number) {
    return this.#nodes[id].heard[other] > -Infinity;
  }

  /** The rounds fall in a new order each tick, which flatters these rules: a fixed one spreads less. */
  tick(random: () => number) {
    const turns = this.#nodes.map((node) => ({ node, moment: random() }));
    for (const { node, moment } of turns.sort((a, b) => a.moment - b.moment)) {
      const targets = [...new Set([node.seed, ...node.newest])].slice(0, MAX_PEERS);
      for (const target of targets.filter((id) => id !== node.id && this.reaches(node.id, id))) {
        ping(node, this.#nodes[target], this.#ticks + moment);
      }
    }
    this.#ticks++;
  }
}

function ping(sender: ModelNode, target: ModelNode, now: number) {
  hear(target, sender.id, now);
  for (const id of target.newest.filter((other) => other !== sender.id).slice(0, REPLY_WIRES)) {
    // A heartbeat is refused after five minutes, which is one tick.
    if (target.heard[id] >= now - 1) hear(sender, id, target.heard[id]);
  }
}

function hear({ id: self, heard, newest }: ModelNode, id: number, time: number) {
  if (id === self || time <= heard[id]) return;
  heard[id] = time;
  if (newest.includes(id)) newest.splice(newest.indexOf(id), 1);
  const place = newest.findIndex((other) => heard[other] < time);
  newest.splice(place < 0 ? newest.length : place, 0, id);
  newest.splice(MAX_PEERS);
}
