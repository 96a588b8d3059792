import { type Rcode, TYPE } from '../../protocol/dns-message.ts';
import type { Prerequisite } from '../../protocol/dns-update.ts';

export interface HeldRecord {
  type: number;
  value?: string;
}

/** The rcode for the first prerequisite that does not hold (RFC 2136 §3.2). */
export function unmetPrerequisite(
  prerequisites: Prerequisite[],
  heldAt: (name: string) => HeldRecord[],
): Rcode | undefined {
  const rrsetOf = ({ name, type }: Prerequisite): HeldRecord[] =>
    heldAt(name).filter((record) => type === TYPE.any || record.type === type);

  const exact = new Map<string, { first: Prerequisite; values: Set<string | undefined> }>();
  for (const prerequisite of prerequisites) {
    const { name, type, present, value } = prerequisite;
    if (value !== undefined) {
      const key = `${type} ${name}`;
      const rrset = exact.get(key) ?? { first: prerequisite, values: new Set() };
      exact.set(key, rrset);
      rrset.values.add(value);
    } else if (rrsetOf(prerequisite).length > 0 !== present) {
      if (type === TYPE.any) return present ? 'nxdomain' : 'yxdomain';
      return present ? 'nxrrset' : 'yxrrset';
    }
  }

  for (const { first, values } of exact.values()) {
    const held = rrsetOf(first);
    if (held.length !== values.size || !held.every(({ value }) => values.has(value))) {
      return 'nxrrset';
    }
  }
  return undefined;
}
