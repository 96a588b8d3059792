import { LISTING_PAGE_WIRES, type ListingPage, readListing } from '../../mesh/listing-reader.ts';
import type { Descriptor } from '../../protocol/descriptor.ts';
import { type Heartbeat, type Layout, LAYOUTS } from '../../protocol/heartbeat.ts';
import { messageOf } from '../../protocol/parsed.ts';
import type { PeerList } from '../../protocol/peer-list.ts';
import {
  type Answer,
  BlockedAddressError,
  expectOk,
  type Transport,
} from '../../runtime/net/client.ts';
import type { Runtime } from '../../runtime/tasks.ts';
import type { HeartbeatConfig } from '../settings/heartbeat.ts';
import type { Intake } from './intake.ts';
import type { DiscoveredPeers } from './leads.ts';
import { AS_JSON, asMsgpack, listIn, type Message, ownWiresIn, relayedPeersIn } from './message.ts';
import type { GossipMetrics } from './metrics.ts';
import type { OwnDescriptor } from './own-descriptor.ts';
import type { OwnHeartbeats } from './own-heartbeats.ts';
import { type ConfiguredPeers, type HttpTarget, isConfiguredRole } from './peer-sources.ts';
import { descriptorOf, type Peer, type PeerState } from './peer.ts';
import { ProbeHistory } from './ping-list.ts';
import { explainRefusal, type FleetPolicy } from './policy/policy.ts';
import type { Relay } from './relay.ts';
import type { SeenStore } from './seen-store.ts';
import type { Channel } from './worker.ts';

export const TIMEOUT_MS = 10_000;
export const MAX_REPLY_BYTES = 64 * 1024;
/** How many leads' listings to read. More than one, since a lead may know no other node. */
const LEADS_TO_JOIN = 3;

export interface HttpChannelDeps extends Runtime {
  transport: Transport;
  /** A transport that adds the peer token. */
  toMembers: Transport;
  store: SeenStore;
  intake: Intake;
  own: OwnHeartbeats;
  ownDescriptor: OwnDescriptor;
  relay: Relay;
  fleetPolicy: FleetPolicy;
  stateOf: (peer: Peer) => PeerState;
  configured: ConfiguredPeers;
  discovered: DiscoveredPeers;
  metrics: GossipMetrics;
}

type HttpChannelSettings = Pick<HeartbeatConfig, 'maxRows' | 'profile'>;

/** What pings have shown about a peer. */
interface PeerTraits {
  layout: Layout;
  /** It has no heartbeat route: stock 0.5 and later gossip only over DNS. */
  dnsOnly?: boolean;
  /** A seed may advertise another origin than the one that we were given. */
  advertises?: string;
  /** Whether its last reply was signed, as our nodes' are. If unknown, the seen-store decides. */
  isOurs?: boolean;
  /** We have read its whole listing. */
  joined?: boolean;
}

/** Gossip by `POST /v1/heartbeat`, as the base spec and stock 0.3 and 0.4 do it. */
export class HttpChannel implements Channel<HttpTarget> {
  readonly name = 'http';
  readonly probes = new ProbeHistory();
  readonly #deps: HttpChannelDeps;
  readonly #settings: HttpChannelSettings;
  readonly #traits = new Map<string, PeerTraits>();
  #leadsJoined = 0;

  constructor(deps: HttpChannelDeps, settings: HttpChannelSettings) {
    this.#deps = deps;
    this.#settings = settings;
  }

  isDnsOnly(origin: string): boolean {
    return this.#traits.get(origin)?.dnsOnly ?? false;
  }

  /** Pairs of a configured origin and the origin that the peer advertises, where they differ. */
  aliases(): [string, string][] {
    return this.configured().flatMap(({ key }): [string, string][] => {
      const advertises = this.#traits.get(key)?.advertises ?? key;
      return advertises === key ? [] : [[key, advertises]];
    });
  }

  /** Applies the leader's report, since only the leader pings. */
  adopt(origins: string[], aliases: [string, string][]): void {
    this.#traits.clear();
    for (const [key, advertises] of aliases) this.#traits.set(key, { layout: 2, advertises });
    for (const origin of origins) this.#traits.set(origin, { layout: 2, dnsOnly: true });
  }

  /** The node that answers for a target. */
  peerAt(key: string): Peer | undefined {
    return this.#deps.store.answererAt(this.#traits.get(key)?.advertises ?? key);
  }

  configured(): HttpTarget[] {
    return this.#deps.configured.targets;
  }

  leads(): HttpTarget[] {
    const { discovered, configured, own } = this.#deps;
    const self = new URL(own.endpoint).origin;
    return discovered.suggest().filter(({ key }) => key !== self && !configured.find(key));
  }

  learned(): { answered: HttpTarget[]; strangers: HttpTarget[] } {
    const { store, own } = this.#deps;
    // Each origin is pinged once, however many keys claim it.
    const covered = new Set([new URL(own.endpoint).origin]);
    for (const { key, dial } of this.configured()) {
      covered.add(key).add(dial);
      covered.add(this.#traits.get(key)?.advertises ?? key);
    }
    const take = (target: HttpTarget): HttpTarget[] => {
      if (covered.has(target.key)) return [];
      covered.add(target.key);
      return [target];
    };

    const peers = store.live();
    const answered = peers
      .filter((peer) => peer.answeredAt > 0)
      .map(targetOf)
      .flatMap(take);
    const strangers = [...this.leads(), ...peers.map(targetOf)].flatMap(take);
    for (const key of this.#traits.keys()) if (!covered.has(key)) this.#traits.delete(key);
    return { answered, strangers };
  }

  /** Stale learned peers with no failed probe: first any that has answered, then by silence. */
  stale(): HttpTarget[] {
    const { store, configured, stateOf, clock } = this.#deps;
    const [dateMs, now] = [clock.now(), clock.monotonicNow()];
    // Counts probes too: a stock peer can answer yet stay stale, and must not always go first.
    const idleMs = ({ signedAtSeconds, origin }: Peer): number =>
      Math.min(dateMs - signedAtSeconds * 1000, now - this.probes.get(origin).attemptAt);
    return store
      .live()
      .filter(({ origin }) => !configured.find(origin) && this.probes.get(origin).failures === 0)
      .filter((peer) => stateOf(peer) === 'stale')
      .sort((a, b) => Math.sign(b.answeredAt) - Math.sign(a.answeredAt) || idleMs(b) - idleMs(a))
      .map(targetOf);
  }

  async probe(target: HttpTarget, signal: AbortSignal): Promise<void> {
    const { intake, store, own } = this.#deps;
    const traits = this.#traits.get(target.key) ?? { layout: 2 };
    this.#traits.set(target.key, traits);

    const reply = expectOk(await this.#ping(target, traits, signal));
    const descriptor = this.#signerOf(listIn(reply, own.publicKey), reply);
    traits.isOurs = descriptor !== undefined;
    try {
      await this.#recordAnswer(target, traits, reply, descriptor);
      intake.keepRelayed(relayedPeersIn(reply));
      // A stock node does not identify itself, so the answer counts for whoever holds the origin.
      const holder = reply.self === undefined && store.holderOf(target.key);
      if (holder) store.markAnswered(holder);
    } finally {
      await store.commit();
    }

    if (this.#shouldJoin(target, traits)) await this.#join(target, traits, signal);
  }

  /** Nothing negotiates the layout: stock 0.3 and 0.4 each answer 400 to the other's. */
  async #ping(target: HttpTarget, traits: PeerTraits, signal: AbortSignal): Promise<Answer> {
    const { sent } = this.#deps.metrics;
    try {
      const peer = this.#describedAt(target, traits);
      let answer = await this.#post(target, traits.layout, peer, signal);
      if (peer && [400, 413, 415].includes(answer.status)) {
        // The descriptor may be another node's claim to this URL, or the peer may now run stock.
        traits.isOurs = false;
        answer = await this.#post(target, traits.layout, undefined, signal);
      }
      if (answer.status === 400) {
        const other = traits.layout === 1 ? 2 : 1;
        answer = await this.#post(target, other, undefined, signal);
        if (answer.status === 200) traits.layout = other;
      }
      traits.dnsOnly = answer.status === 404;
      sent.inc({ result: answer.status === 200 && answer.json ? 'ok' : 'rejected' });
      return answer;
    } catch (error) {
      sent.inc({ result: error instanceof BlockedAddressError ? 'blocked' : 'failed' });
      throw error;
    }
  }

  /** The descriptor of the node expected at the target. Such a node reads lists and msgpack. */
  #describedAt({ key }: HttpTarget, { isOurs }: PeerTraits): Descriptor | undefined {
    const peer = this.peerAt(key) ?? this.#deps.store.holderOf(key);
    return peer && isOurs !== false ? descriptorOf(peer) : undefined;
  }

  async #post(
    target: HttpTarget,
    layout: Layout,
    peer: Descriptor | undefined,
    signal: AbortSignal,
  ): Promise<Answer> {
    const { own, ownDescriptor, relay, metrics } = this.#deps;
    const { profile } = this.#settings;
    // A profile's fan-out is too small for replies alone to spread heartbeats, so pings relay too.
    const relayed =
      profile && peer && relay.exchange({ publicKey: peer.public_key, endpoint: peer.url });
    const ping = { wire: own.wire(layout), also: own.wiresExcept(layout), ...relayed };
    const usesMsgpack = peer && [profile, peer.profile].includes('minimal');
    const encoding = usesMsgpack ? await asMsgpack() : AS_JSON;
    const bytes = encoding.encode({ ...ping, ...ownDescriptor.signList(listIn(ping)) });

    const answer = await this.transportFor(target).call({
      origin: target.dial,
      path: '/v1/heartbeat',
      body: { type: encoding.type, bytes },
      timeoutMs: TIMEOUT_MS,
      maxBytes: MAX_REPLY_BYTES,
      meter: (count) => metrics.gossipBytes.inc({ direction: 'received' }, count),
      signal,
    });
    metrics.gossipBytes.inc({ direction: 'sent' }, bytes.length);
    return { ...answer, json: answer.json ?? (answer.bytes && encoding.decode(answer.bytes)) };
  }

  #signerOf(list: PeerList, message: Message): Descriptor | undefined {
    const signer = this.#deps.intake.signerOf(list, message);
    if (!signer.ok) throw new Error(`its list does not verify: ${signer.reason}`);
    return signer.value;
  }

  /** Records which node it was that answered, and throws if the policy refuses it. */
  async #recordAnswer(
    target: HttpTarget,
    traits: PeerTraits,
    reply: Message,
    descriptor?: Descriptor,
  ): Promise<void> {
    const { intake, store, fleetPolicy } = this.#deps;
    const selfWires = intake.verifyAll(ownWiresIn(reply));
    const isSigner = ({ publicKey, endpoint }: Heartbeat): boolean =>
      !descriptor || (publicKey === descriptor.public_key && endpoint === descriptor.url);
    const first = selfWires.find(isSigner);
    if (!first) {
      const refusal = fleetPolicy.refusalOf(target.key, descriptor);
      if (refusal) throw new Error(explainRefusal(refusal));
      return;
    }

    const { publicKey, endpoint } = first;
    const { origin } = new URL(endpoint);
    const wires = selfWires.filter(
      (wire) => wire.publicKey === publicKey && wire.endpoint === endpoint,
    );
    if (target.role === 'member') await fleetPolicy.meetMember(endpoint, descriptor);
    // A stranger could present another node's heartbeat as its own.
    const isAuthentic = isConfiguredRole(target.role) || origin === target.key;
    const refusal = intake.keep(wires, {
      descriptors: descriptor && [descriptor],
      answered: isAuthentic,
    });
    if (isAuthentic) {
      traits.advertises = origin;
      store.demoteOthers(origin, publicKey);
    }
    if (refusal) throw new Error(explainRefusal(refusal));
  }

  /** Members know mostly the same nodes, so one member's listing is enough. */
  #shouldJoin({ role }: HttpTarget, { joined }: PeerTraits): boolean {
    if (role === 'discovered') return !joined && this.#leadsJoined < LEADS_TO_JOIN;
    if (role !== 'member') return role === 'seed' && !joined;
    return !this.configured().some(
      (other) => other.role === 'member' && this.#traits.get(other.key)?.joined,
    );
  }

  /** Reads the peer's whole listing. At ten heartbeats a reply, learning the mesh takes hours. */
  async #join(target: HttpTarget, traits: PeerTraits, signal: AbortSignal): Promise<void> {
    const { clock, log, store } = this.#deps;
    const maxPages = 1 + Math.ceil((this.#settings.maxRows * LAYOUTS.length) / LISTING_PAGE_WIRES);
    const request = { origin: target.dial, maxPages, signal };
    const reader = { clock, transport: this.transportFor(target) };
    traits.joined = true;
    if (target.role === 'discovered') this.#leadsJoined++;
    try {
      for await (const page of readListing(reader, request)) {
        this.#takePage(page);
        await store.commit();
      }
    } catch (error) {
      traits.joined = false;
      log.debug({ peer: target.key, error: messageOf(error) }, "could not read the peer's list");
    }
  }

  /** A listing includes dead peers for information. They are not stored. */
  #takePage(page: ListingPage): void {
    const { intake } = this.#deps;
    this.#signerOf(page, page.listSignature);
    const living = intake
      .verifyAll(page.wires)
      .filter(({ wire }) => page.opinions.get(wire)?.state !== 'dead');
    const descriptors = intake.verifyDescriptors(
      [page.listSignature.descriptor ?? [], page.descriptors].flat(),
    );
    intake.keep(living, { descriptors });
  }

  /** The peer token gives members their own rate limit, and must be sent to nobody else. */
  transportFor({ role }: HttpTarget): Transport {
    return role === 'member' ? this.#deps.toMembers : this.#deps.transport;
  }
}

function targetOf({ origin }: Peer): HttpTarget {
  return { role: 'learned', key: origin, dial: origin };
}
