import type { Clock } from '../../protocol/clock.ts';
import { encodeTxt, TYPE } from '../../protocol/dns-message.ts';
import type { Reply, ReplyRecord } from '../../protocol/dns-reply.ts';
import type { Manifest } from '../../protocol/manifest.ts';
import { ancestorsOf, canonicalName, isWithin } from '../../protocol/names.ts';
import { unixSeconds } from '../../protocol/time.ts';
import type { DnsConfig } from '../config/dns.ts';
import { answerBytes, MAX_ANSWER_BYTES } from '../records/capacity.ts';
import type { RecordIndex } from '../records/record-index.ts';
import { MIRRORED } from '../records/row.ts';
import type { Changes } from '../tasks.ts';
import { layOutZones, type Zone, type ZoneLayout } from './zone-layout.ts';

export interface TxtValue {
  value: string;
  /** Unix milliseconds. */
  expiresAt: number;
}

/** Names whose TXT values the node works out when asked. They hide any stored at the same name. */
export interface Publisher {
  /** Fires when the names may have changed. */
  changes?: Changes;
  names(): string[];
  values(name: string): TxtValue[];
}

export interface AuthorityDeps {
  index: RecordIndex;
  publishers: Publisher[];
  manifest: () => Manifest | undefined;
  /** False while a new store is still being filled from its siblings. */
  isComplete: () => boolean;
  /** True while a restored store may hold values that have since been deleted. */
  isWithholding: () => boolean;
  clock: Clock;
}

/** Answers questions about our zones, from memory. */
export class Authority {
  readonly #deps: AuthorityDeps;
  readonly #config: DnsConfig;
  readonly #ownEndpoints: string[];
  #layout: ZoneLayout = { zones: new Map(), records: new Map() };
  #publishers = new Map<string, Publisher>();
  /** The names that exist whatever is stored: our own, and those above them. */
  #standing = new Set<string>();

  constructor(deps: AuthorityDeps, config: DnsConfig, ownEndpoints: string[]) {
    this.#deps = deps;
    this.#config = config;
    this.#ownEndpoints = ownEndpoints;
    for (const publisher of deps.publishers) publisher.changes?.subscribe(() => this.#rebuild());
    this.#rebuild();
  }

  get apexes(): string[] {
    return [...this.#layout.zones.keys()];
  }

  isPublished(name: string): boolean {
    return this.#publishers.has(name);
  }

  /** The live values at a name, as DNS and the HTTP API both give them. */
  txt(name: string): TxtValue[] {
    const now = this.#deps.clock.now();
    const published = this.#publishers.get(name)?.values(name);
    if (published) return published.filter(({ expiresAt }) => expiresAt > now);
    return this.#deps.isWithholding() ? [] : this.#deps.index.live(name, now);
  }

  /** The records at a name that are not TXT. */
  infrastructure(name: string): ReplyRecord[] {
    const records = this.#layout.records.get(name) ?? [];
    const zone = this.#layout.zones.get(name);
    return zone ? [this.#soa(zone), ...records] : records;
  }

  answer(name: string, type: number): Reply {
    const zone = this.#zoneOf(name);
    // A node that was given no zone answers for whatever it holds, as stock does.
    if (!zone && this.#layout.zones.size > 0) return this.#answerForeign(name, type);

    const answers = this.#rrset(name, type);
    if (answers.length > 0) {
      const additionals = type === TYPE.ns && zone ? this.#glue(zone) : [];
      return { rcode: 'noerror', authoritative: true, answers, additionals };
    }
    // Resolvers would remember a denial of what may only not have reached us yet.
    const exists = this.#exists(name);
    const mayBeComing = !exists || (type === TYPE.txt && !this.#standing.has(name));
    if (mayBeComing && !this.#deps.isComplete()) return { rcode: 'servfail' };

    const authorities = zone ? [this.#soa(zone)] : [];
    return { rcode: exists ? 'noerror' : 'nxdomain', authoritative: true, authorities };
  }

  /** We hold only some names of other tiers' zones, and so must never deny that one exists. */
  #answerForeign(name: string, type: number): Reply {
    const { index, clock, isWithholding } = this.#deps;
    const held = type === TYPE.txt && !isWithholding() ? index.live(name, clock.now()) : [];
    const mirrored = held.filter(({ writer }) => writer === MIRRORED);
    if (mirrored.length === 0) return { rcode: 'refused' };
    return { rcode: 'noerror', answers: this.#txtRecords(name, mirrored) };
  }

  #rrset(name: string, type: number): ReplyRecord[] {
    if (type === TYPE.txt) return this.#txtRecords(name);
    const records = this.infrastructure(name);
    if (type !== TYPE.any) return records.filter((record) => record.type === type);
    // ANY gets one RRset (RFC 8482).
    const [first] = records;
    return first ? this.#rrset(name, first.type) : this.#txtRecords(name);
  }

  #txtRecords(name: string, held = this.txt(name)): ReplyRecord[] {
    const values = fitting(held);
    // One TTL for the set (RFC 2181), short enough that no cache outlives any value in it.
    const firstExpiry = Math.min(...values.map(({ expiresAt }) => expiresAt));
    const ttl = Math.min(this.#config.ttl, unixSeconds(firstExpiry - this.#deps.clock.now()));
    return values.map(({ value }) => ({
      name,
      type: TYPE.txt,
      ttl: Math.max(ttl, 0),
      data: encodeTxt(value),
    }));
  }

  #exists(name: string): boolean {
    const { index, clock } = this.#deps;
    return (
      this.#standing.has(name) ||
      index.hasValuesBelow(name, clock.now()) ||
      this.txt(name).length > 0
    );
  }

  #zoneOf(name: string): Zone | undefined {
    let nearest: Zone | undefined;
    for (const zone of this.#layout.zones.values()) {
      if (isWithin(name, zone.apex) && zone.apex.length > (nearest?.apex.length ?? 0)) {
        nearest = zone;
      }
    }
    return nearest;
  }

  /** Nothing transfers our zones, so the serial need only rise. */
  #soa(zone: Zone): ReplyRecord {
    return zone.soa(unixSeconds(this.#deps.clock.now()));
  }

  #glue({ nameServers }: Zone): ReplyRecord[] {
    return nameServers
      .flatMap((server) => this.#layout.records.get(server) ?? [])
      .filter(({ type }) => type !== TYPE.ns);
  }

  #rebuild(): void {
    const manifest = this.#deps.manifest();
    this.#publishers = new Map(
      this.#deps.publishers.flatMap((publisher) =>
        publisher.names().map((name) => [name, publisher]),
      ),
    );
    const published = [...this.#publishers.keys()];
    const named = [
      ...this.#config.zones,
      ...(manifest ? [canonicalName(manifest.clusterName)] : []),
    ];
    // `_dmp.<domain>` can be delegated to us by itself, so it is a zone if it lies in no other.
    const outside = published.filter((name) => !named.some((apex) => isWithin(name, apex)));

    this.#layout = layOutZones({
      config: this.#config,
      apexes: [...new Set([...named, ...outside])],
      members: manifest?.nodes ?? [],
      ownEndpoints: this.#ownEndpoints,
    });
    const owners = [...this.#layout.records.keys(), ...published];
    this.#standing = new Set([...this.#layout.records.keys(), ...owners.flatMap(ancestorsOf)]);
  }
}

/** Replication can overfill a name. The values that last longest are served, rather than none. */
function fitting(values: TxtValue[]): TxtValue[] {
  const total = values.reduce((sum, { value }) => sum + answerBytes(value), 0);
  if (total <= MAX_ANSWER_BYTES) return values;
  let room = MAX_ANSWER_BYTES;
  return values
    .toSorted((a, b) => b.expiresAt - a.expiresAt)
    .filter(({ value }) => (room -= answerBytes(value)) >= 0);
}
