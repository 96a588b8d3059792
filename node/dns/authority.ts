// An authoritative DNS server (RFC 1034). This file decides each answer, NODATA and NXDOMAIN too.
import { encodeTxt, TYPE } from '../../protocol/dns-message.ts';
import type { Reply, ReplyRecord } from '../../protocol/dns-reply.ts';
import type { Manifest } from '../../protocol/manifest.ts';
import { ancestorsOf, canonicalName, isWithin } from '../../protocol/names.ts';
import { unixSeconds } from '../../protocol/time.ts';
import type { Clock } from '../../runtime/clock.ts';
import { ANSWER_FIELD_BYTES, MAX_ANSWER_BYTES } from '../records/capacity.ts';
import type { RecordIndex, TxtData } from '../records/record-index.ts';
import { MIRRORED, type SyntheticRecords, type TxtValue } from '../records/row.ts';
import type { DnsConfig } from '../settings/dns.ts';
import { layOutZones, type Zone, type ZoneLayout } from './zone-layout.ts';

export interface AuthorityDeps {
  index: RecordIndex;
  synthetic: SyntheticRecords[];
  manifest: () => Manifest | undefined;
  /** False while the store may lack what its siblings hold. */
  canDeny: () => boolean;
  /** True while a restored store may hold values that have since been deleted. */
  isQuarantined: () => boolean;
  clock: Clock;
}

/** Answers queries from the index in memory. */
export class Authority {
  readonly #deps: AuthorityDeps;
  readonly #config: DnsConfig;
  readonly #ownEndpoints: string[];
  #layout: ZoneLayout = { zones: new Map(), records: new Map() };
  #synthetic = new Map<string, SyntheticRecords>();
  /** Names that exist whatever is stored: the synthesized ones, and their empty non-terminals. */
  #staticNames = new Set<string>();

  constructor(deps: AuthorityDeps, config: DnsConfig, ownEndpoints: string[]) {
    this.#deps = deps;
    this.#config = config;
    this.#ownEndpoints = ownEndpoints;
    for (const source of deps.synthetic) source.changes?.subscribe(() => this.#rebuild());
    this.#rebuild();
  }

  get apexes(): string[] {
    return [...this.#layout.zones.keys()];
  }

  isSynthetic(name: string): boolean {
    return this.#synthetic.has(name);
  }

  /** The live values at a name, as DNS and the HTTP API both give them. */
  txt(name: string): TxtValue[] {
    const now = this.#deps.clock.now();
    const synthesized = this.#synthetic.get(name)?.values(name);
    if (synthesized) return synthesized.filter(({ expiresAt }) => expiresAt > now);
    return this.#deps.isQuarantined() ? [] : this.#deps.index.live(name, now);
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
    // Resolvers cache a denial (RFC 2308), so none is given for what may still be on its way here.
    const exists = this.#exists(name) || (type !== TYPE.txt && this.#txtData(name).length > 0);
    const mayBeComing = !exists || (type === TYPE.txt && !this.#staticNames.has(name));
    if (mayBeComing && !this.#deps.canDeny()) return { rcode: 'servfail' };

    const authorities = zone ? [this.#soa(zone)] : [];
    return { rcode: exists ? 'noerror' : 'nxdomain', authoritative: true, authorities };
  }

  /** Only some names of other clusters' zones are mirrored here, so a miss is never NXDOMAIN. */
  #answerForeign(name: string, type: number): Reply {
    const { index, clock, isQuarantined } = this.#deps;
    const held = type === TYPE.txt && !isQuarantined() ? index.live(name, clock.now()) : [];
    const mirrored = held.filter(({ writer }) => writer === MIRRORED);
    if (mirrored.length === 0) return { rcode: 'refused' };
    return { rcode: 'noerror', answers: this.#txtRecords(name, mirrored.map(asTxtData)) };
  }

  #rrset(name: string, type: number): ReplyRecord[] {
    if (type === TYPE.txt) return this.#txtRecords(name);
    const records = this.infrastructure(name);
    if (type !== TYPE.any) return records.filter((record) => record.type === type);
    // ANY gets one RRset (RFC 8482).
    const [first] = records;
    return first ? this.#rrset(name, first.type) : this.#txtRecords(name);
  }

  /** Like `txt`, but stored values are not decoded only to be encoded again. */
  #txtData(name: string): TxtData[] {
    const { index, clock, isQuarantined } = this.#deps;
    if (this.isSynthetic(name) || isQuarantined()) return this.txt(name).map(asTxtData);
    return index.liveTxt(name, clock.now());
  }

  #txtRecords(name: string, held = this.#txtData(name)): ReplyRecord[] {
    if (held.length === 0) return [];
    const values = fitting(held);
    // One TTL for the set (RFC 2181), short enough that no cache outlives any value in it.
    const firstExpiry = values.reduce(
      (first, { expiresAt }) => Math.min(first, expiresAt),
      Infinity,
    );
    const left = unixSeconds(firstExpiry - this.#deps.clock.now());
    const ttl = Math.max(Math.min(this.#config.ttl, left), 0);
    return values.map(({ data }) => ({ name, type: TYPE.txt, ttl, data }));
  }

  /** Whether a name with no values of its own is an empty non-terminal, and so gets NODATA. */
  #exists(name: string): boolean {
    const { index, clock } = this.#deps;
    return this.#staticNames.has(name) || index.hasValuesBelow(name, clock.now());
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
    this.#synthetic = new Map(
      this.#deps.synthetic.flatMap((source) => source.names().map((name) => [name, source])),
    );
    const synthesized = [...this.#synthetic.keys()];
    const named = [
      ...this.#config.zones,
      ...(manifest ? [canonicalName(manifest.clusterName)] : []),
    ];
    // `_dmp.<domain>` can be delegated to us by itself, so it is a zone if it lies in no other.
    const outside = synthesized.filter((name) => !named.some((apex) => isWithin(name, apex)));

    this.#layout = layOutZones({
      config: this.#config,
      apexes: [...new Set([...named, ...outside])],
      members: manifest?.nodes ?? [],
      ownEndpoints: this.#ownEndpoints,
    });
    const owners = [...this.#layout.records.keys(), ...synthesized];
    this.#staticNames = new Set([...this.#layout.records.keys(), ...owners.flatMap(ancestorsOf)]);
  }
}

function asTxtData({ value, expiresAt }: TxtValue): TxtData {
  return { data: encodeTxt(value), expiresAt };
}

/** Replication can overfill a name. The values that last longest are served, rather than none. */
function fitting(values: TxtData[]): TxtData[] {
  const total = values.reduce((sum, { data }) => sum + ANSWER_FIELD_BYTES + data.length, 0);
  if (total <= MAX_ANSWER_BYTES) return values;
  let room = MAX_ANSWER_BYTES;
  return values
    .toSorted((a, b) => b.expiresAt - a.expiresAt)
    .filter(({ data }) => (room -= ANSWER_FIELD_BYTES + data.length) >= 0);
}
