// What clients were told, to hold against what the members serve.
import { setTimeout } from 'node:timers/promises';
import { decode, queryPacket, sendOverTcp } from '../support/dns.ts';
import type { NodeClient } from '../support/node.ts';
import { pick, type Random } from '../support/random.ts';

/** A value this near its end may have gone by the time that it is asked for. */
const LAST_MOMENTS_MS = 1000;
const NAMES_PER_CONNECTION = 500;

export interface Entry {
  name: string;
  value: string;
  /** No later than the members have it. */
  expiresAt: number;
  /** It is in doubt from when a delete is sent until that has a clear answer, if it ever does. */
  state: 'kept' | 'in doubt' | 'deleted';
  /** The member that acknowledged the state, and so must show it at once. */
  witness: number;
  /** Every member has been seen to agree with the state. */
  audited?: boolean;
}

/** An answer such as SERVFAIL has `failed`: it shows neither that a value is kept nor that it is gone. */
type Verdict = 'lost' | 'returned' | 'failed';

export class Ledger {
  readonly counts = { writes: 0, deletes: 0, 'expired before an audit': 0 };
  #entries: Entry[] = [];

  noteWrite(entry: Omit<Entry, 'state'>) {
    this.#entries.push({ ...entry, state: 'kept' });
    this.counts.writes++;
  }

  noteDelete(entry: Entry, witness: number) {
    Object.assign(entry, { state: 'deleted', witness, audited: false });
    this.counts.deletes++;
  }

  /** A member's clock will be ahead for a while. What runs out by that clock meanwhile ends sooner. */
  noteLead(leadMs: number, forMs: number) {
    const reached = Date.now() + forMs + leadMs + LAST_MOMENTS_MS;
    for (const entry of this.#entries) if (entry.expiresAt <= reached) entry.expiresAt -= leadMs;
  }

  any(random: Random): Entry | undefined {
    return pick(this.#entries, random);
  }

  /**
   * Waits until every member agrees with all that has been acknowledged so far, and gives what one
   * still does not after `patienceMs`.
   */
  async audit(nodes: NodeClient[], patienceMs: number) {
    this.#forgetExpired();
    const deadline = Date.now() + patienceMs;
    const findings: Record<Verdict, string[]> = { lost: [], returned: [], failed: [] };
    const entries = this.#entries.map((entry) => ({ entry, state: entry.state }));
    for (const node of nodes) {
      let disputes = await disputesAt(
        node,
        entries.map(({ entry }) => entry),
      );
      // Running out while it is waited for does not excuse a value.
      const mayWait = () => Date.now() < deadline && !disputes.some(({ entry }) => isOver(entry));
      while (disputes.length > 0 && mayWait()) {
        await setTimeout(250);
        disputes = await disputesAt(
          node,
          disputes.map(({ entry }) => entry),
        );
      }
      for (const { entry, verdict } of disputes) {
        findings[verdict].push(`${entry.name} at ${node.env.DMP_NODE_ID}`);
      }
    }
    if (Object.values(findings).flat().length > 0) return findings;
    for (const { entry, state } of entries) {
      entry.audited ||= entry.state === state && !isOver(entry);
    }
    return findings;
  }

  #forgetExpired() {
    const unseen = ({ state, audited }: Entry) => state !== 'in doubt' && !audited;
    this.counts['expired before an audit'] += this.#entries.filter(isOver).filter(unseen).length;
    this.#entries = this.#entries.filter((entry) => !isOver(entry));
  }
}

function isOver({ expiresAt }: Entry) {
  return Date.now() > expiresAt - LAST_MOMENTS_MS;
}

/** What is wrong with an answer, if the entry was as in `asked` when the question was sent. */
export function verdictOn(entry: Entry, asked: Entry, values: string[]): Verdict | undefined {
  const isServed = values.includes(entry.value);
  if (asked.state === 'deleted') return isServed ? 'returned' : undefined;
  const wasKept = asked.state === 'kept' && entry.state === 'kept' && !isOver(entry);
  return wasKept && !isServed ? 'lost' : undefined;
}

async function disputesAt(node: NodeClient, entries: Entry[]) {
  const disputes: { entry: Entry; verdict: Verdict }[] = [];
  for (let first = 0; first < entries.length; first += NAMES_PER_CONNECTION) {
    const batch = entries.slice(first, first + NAMES_PER_CONNECTION);
    const asked = batch.map((entry) => ({ ...entry }));
    const queries = batch.map(({ name }) => queryPacket(name, 'TXT'));
    const replies = await sendOverTcp(node.dnsPort, queries);
    for (const [index, entry] of batch.entries()) {
      const { rcode, values } = decode(replies[index]);
      const isConclusive = rcode === 'NOERROR' || rcode === 'NXDOMAIN';
      const verdict = isConclusive ? verdictOn(entry, asked[index], values) : 'failed';
      if (verdict) disputes.push({ entry, verdict });
    }
  }
  return disputes;
}
