import { type Heartbeat, type Layout, LAYOUTS } from '../../protocol/heartbeat.ts';
import { isObject, listOf, messageOf } from '../../protocol/parsed.ts';
import type { Metrics } from '../metrics.ts';
import { type Answer, BlockedAddressError, expectOk, type Transport } from '../net/client.ts';
import type { Runtime } from '../tasks.ts';
import { Contacts } from './contacts.ts';
import type { Intake } from './intake.ts';
import { LISTING_PAGE_WIRES, readListing } from './listing-reader.ts';
import type { OwnHeartbeats } from './own-heartbeats.ts';
import {
  type ConfiguredPeers,
  type HttpTarget,
  isNamedByUser,
  type PeerSource,
} from './peer-sources.ts';
import type { Peer, SeenStore } from './seen-store.ts';
import type { Channel } from './worker.ts';

const TIMEOUT_MS = 10_000;
const MAX_REPLY_BYTES = 64 * 1024;
const MAX_REPLY_WIRES = 20;
/** More than one, since a lead may be a stranger that knows nobody. */
const LEADS_TO_JOIN = 3;

export interface HttpChannelDeps extends Runtime {
  transport: Transport;
  /** It adds the peer token. */
  toMembers: Transport;
  store: SeenStore;
  intake: Intake;
  own: OwnHeartbeats;
  configured: ConfiguredPeers;
  discovered: PeerSource;
  metrics: Metrics;
}

/** What pings have shown about a peer. */
interface Manners {
  layout: Layout;
  /** It has no heartbeat route: stock 0.5 and later gossip only over DNS. */
  dnsOnly?: boolean;
  /** A seed may advertise another origin than the one that we were given. */
  advertises?: string;
  /** We have read its whole list. */
  joined?: boolean;
}

/** Gossip by `POST /v1/heartbeat`, as the base spec and stock 0.3 and 0.4 do it. */
export class HttpChannel implements Channel<HttpTarget> {
  readonly name = 'http';
  readonly contacts = new Contacts();
  readonly #deps: HttpChannelDeps;
  readonly #settings: { maxRows: number };
  readonly #manners = new Map<string, Manners>();
  #leadsJoined = 0;

  constructor(deps: HttpChannelDeps, settings: { maxRows: number }) {
    this.#deps = deps;
    this.#settings = settings;
  }

  isDnsOnly(origin: string): boolean {
    return this.#manners.get(origin)?.dnsOnly ?? false;
  }

  setDnsOnly(origins: string[]): void {
    this.#manners.clear();
    for (const origin of origins) this.#manners.set(origin, { layout: 2, dnsOnly: true });
  }

  configured(): HttpTarget[] {
    return this.#deps.configured.targets;
  }

  leads(): HttpTarget[] {
    const { discovered, configured, store, own } = this.#deps;
    const self = new URL(own.endpoint).origin;
    return discovered
      .suggest()
      .filter(({ key }) => key !== self && !configured.find(key))
      .filter(({ key }) => !store.holderOf(key)?.answeredAt);
  }

  learned(): { answered: HttpTarget[]; strangers: HttpTarget[] } {
    const { store, own } = this.#deps;
    // Each origin is pinged once, however many keys claim it.
    const covered = new Set([new URL(own.endpoint).origin]);
    for (const { key, dial } of this.configured()) {
      covered.add(key).add(dial);
      covered.add(this.#manners.get(key)?.advertises ?? key);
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
    for (const key of this.#manners.keys()) if (!covered.has(key)) this.#manners.delete(key);
    return { answered, strangers };
  }

  async contact(target: HttpTarget, signal: AbortSignal): Promise<void> {
    const { intake, store } = this.#deps;
    const manners = this.#manners.get(target.key) ?? { layout: 2 };
    this.#manners.set(target.key, manners);

    const reply = expectOk(await this.#ping(target, manners, signal));
    intake.keep(intake.verifyAll(listOf(reply.seen, MAX_REPLY_WIRES)));
    const selfWires = isObject(reply.self) ? listOf(reply.self.wires, LAYOUTS.length) : [];
    this.#credit(target, manners, intake.verifyAll(selfWires));
    await store.commit();

    if (this.#shouldJoin(target, manners)) await this.#join(target, manners, signal);
  }

  /** Nothing negotiates the layout: stock 0.3 and 0.4 each answer 400 to the other's. */
  async #ping(target: HttpTarget, manners: Manners, signal: AbortSignal): Promise<Answer> {
    const { sent } = this.#deps.metrics;
    try {
      let answer = await this.#post(target, manners.layout, signal);
      if (answer.status === 400) {
        const other = manners.layout === 1 ? 2 : 1;
        answer = await this.#post(target, other, signal);
        if (answer.status === 200) manners.layout = other;
      }
      manners.dnsOnly = answer.status === 404;
      sent.inc({ result: answer.status === 200 && answer.json ? 'ok' : 'rejected' });
      return answer;
    } catch (error) {
      sent.inc({ result: error instanceof BlockedAddressError ? 'blocked' : 'failed' });
      throw error;
    }
  }

  #post(target: HttpTarget, layout: Layout, signal: AbortSignal): Promise<Answer> {
    const { own } = this.#deps;
    return this.#transportFor(target).call({
      origin: target.dial,
      path: '/v1/heartbeat',
      json: { wire: own.wire(layout), also: own.wiresExcept(layout) },
      timeoutMs: TIMEOUT_MS,
      maxBytes: MAX_REPLY_BYTES,
      signal,
    });
  }

  /** Records which node it was that answered. Stock does not say. */
  #credit(target: HttpTarget, manners: Manners, selfWires: Heartbeat[]): void {
    const { intake, store } = this.#deps;
    const [first] = selfWires;
    if (!first) {
      const holder = store.holderOf(target.key);
      if (holder) store.markAnswered(holder);
      return;
    }

    const { publicKey, endpoint } = first;
    const { origin } = new URL(endpoint);
    const its = selfWires.filter(
      (wire) => wire.publicKey === publicKey && wire.endpoint === endpoint,
    );
    // A stranger could hand us anyone's wire as its own.
    const believed = isNamedByUser(target.role) || origin === target.key;
    intake.keep(its, believed);
    if (!believed) return;
    manners.advertises = origin;
    store.demoteOthers(origin, publicKey);
  }

  /** Siblings know much the same nodes, so one sibling's list is enough. */
  #shouldJoin({ role }: HttpTarget, { joined }: Manners): boolean {
    if (role === 'discovered') return !joined && this.#leadsJoined < LEADS_TO_JOIN;
    if (role !== 'member') return role === 'seed' && !joined;
    return !this.configured().some(
      (other) => other.role === 'member' && this.#manners.get(other.key)?.joined,
    );
  }

  /** Replies carry ten wires, so a newcomer that relied on them would take hours to learn the mesh. */
  async #join(target: HttpTarget, manners: Manners, signal: AbortSignal): Promise<void> {
    const { intake, store, log } = this.#deps;
    const maxPages = 1 + Math.ceil((this.#settings.maxRows * LAYOUTS.length) / LISTING_PAGE_WIRES);
    const request = { origin: target.dial, maxPages, signal };
    const reader = { ...this.#deps, transport: this.#transportFor(target) };
    manners.joined = true;
    if (target.role === 'discovered') this.#leadsJoined++;
    try {
      for await (const { wires } of readListing(reader, request)) {
        intake.keep(intake.verifyAll(wires));
        await store.commit();
      }
    } catch (error) {
      manners.joined = false;
      log.debug({ peer: target.key, error: messageOf(error) }, "could not read the peer's list");
    }
  }

  /** The token earns a member its own rate limit, and must reach nobody else. */
  #transportFor({ role }: HttpTarget): Transport {
    return role === 'member' ? this.#deps.toMembers : this.#deps.transport;
  }
}

function targetOf({ origin }: Peer): HttpTarget {
  return { role: 'learned', key: origin, dial: origin };
}
