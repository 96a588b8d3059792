import { type Descriptor, speaksFor, verifyDescriptor } from '../../protocol/descriptor.ts';
import {
  type Heartbeat,
  type HeartbeatReason,
  peerId,
  verifyHeartbeat,
} from '../../protocol/heartbeat.ts';
import { accept, isString, type Parsed } from '../../protocol/parsed.ts';
import {
  type ListSignatureReason,
  type PeerList,
  verifyListSignature,
} from '../../protocol/peer-list.ts';
import { unixSeconds } from '../../protocol/time.ts';
import { BoundedMap } from '../../runtime/bounded-map.ts';
import type { Clock } from '../../runtime/clock.ts';
import { type AddressPolicy, allowsPrivateEndpoint } from '../../runtime/net/address-policy.ts';
import type { Message } from './message.ts';
import type { GossipMetrics } from './metrics.ts';
import type { OwnHeartbeats } from './own-heartbeats.ts';
import { newerOf, withoutPostdated } from './peer.ts';
import type { FleetPolicy, PolicyReason } from './policy/policy.ts';
import type { SeenStore } from './seen-store.ts';

const MAX_REFUSALS = 32;

export interface IntakeDeps {
  store: SeenStore;
  own: OwnHeartbeats;
  addressPolicy: AddressPolicy;
  fleetPolicy: FleetPolicy;
  metrics: GossipMetrics;
  clock: Clock;
}

export interface Arrival {
  /** Already verified. A descriptor applies only to heartbeats with the same key and URL. */
  descriptors?: Descriptor[];
  /** The heartbeats came from their signer, in answer to our probe. */
  answered?: boolean;
}

interface Refusal extends Pick<Heartbeat, 'publicKey' | 'endpoint'> {
  reason: PolicyReason;
  fingerprint: string | null;
  refusedAt: number;
}

/** Verifies heartbeats and applies the fleet policy. It is the only way into the seen-store. */
export class Intake {
  /**
   * The last peers that the fleet policy refused, for `/status`.
   * Anyone can cause a refusal, so none is logged.
   */
  readonly refusals = new BoundedMap<string, Refusal>(MAX_REFUSALS);
  readonly #deps: IntakeDeps;

  constructor(deps: IntakeDeps) {
    this.#deps = deps;
  }

  verify(wire: string, firstHand = false): Parsed<Heartbeat, HeartbeatReason> {
    return verifyHeartbeat(wire, {
      nowSeconds: this.#nowSeconds(),
      firstHand,
      allowPrivate: (endpoint) => allowsPrivateEndpoint(this.#deps.addressPolicy, endpoint),
    });
  }

  /** The heartbeats that verify. An invalid heartbeat is dropped, and the rest are kept. */
  verifyAll(wires: unknown[]): Heartbeat[] {
    return wires
      .filter(isString)
      .map((wire) => this.verify(wire))
      .flatMap((result) => (result.ok ? result.value : []));
  }

  /** The descriptor of the node that signed a list. Undefined for stock nodes, which sign none. */
  signerOf(list: PeerList, message: Message): Parsed<Descriptor | undefined, ListSignatureReason> {
    if (message.descriptor === undefined) return accept(undefined);
    const signer = verifyListSignature(list, message, this.#nowSeconds());
    if (!signer.ok) this.#deps.metrics.badDescriptors.inc({ reason: signer.reason });
    return signer;
  }

  verifyDescriptors(values: unknown[]): Descriptor[] {
    return values.flatMap((value) => {
      const result = verifyDescriptor(value, this.#nowSeconds());
      if (!result.ok) this.#deps.metrics.badDescriptors.inc({ reason: result.reason });
      return result.ok ? result.value : [];
    });
  }

  keepRelayed({ wires, descriptors }: PeerList): void {
    this.keep(this.verifyAll(wires), { descriptors: this.verifyDescriptors(descriptors) });
  }

  /** Stores the heartbeats. Returns the first reason for which the fleet policy refused one. */
  keep(
    heartbeats: Heartbeat[],
    { descriptors = [], answered }: Arrival = {},
  ): PolicyReason | undefined {
    const offered = new Map(descriptors.map((entry) => [entry.public_key + entry.url, entry]));
    return heartbeats
      .filter((heartbeat) => !this.#deps.own.isSelf(heartbeat))
      .map((heartbeat) => this.#keepOne(heartbeat, offered, answered))
      .find((reason) => reason !== undefined);
  }

  #keepOne(
    heartbeat: Heartbeat,
    descriptors: Map<string, Descriptor>,
    answered?: boolean,
  ): PolicyReason | undefined {
    const { store, fleetPolicy, metrics, clock } = this.#deps;
    const id = peerId(heartbeat);
    const [known, offered] = [store.get(id), descriptors.get(id)];
    const newest = newerOf(withoutPostdated(known, this.#nowSeconds()).descriptor, offered);
    const descriptor = newest && speaksFor(newest, heartbeat.ts) ? newest : undefined;

    const origin = known?.origin ?? new URL(heartbeat.endpoint).origin;
    const reason = fleetPolicy.refusalOf(origin, descriptor);
    if (reason) {
      metrics.policyRefusals.inc({ reason });
      const { publicKey, endpoint } = heartbeat;
      const fingerprint = descriptor?.guardrail_hash ?? null;
      this.refusals.set(id, { publicKey, endpoint, reason, fingerprint, refusedAt: clock.now() });
    } else {
      this.refusals.delete(id);
      store.put({ ...heartbeat, descriptor }, answered);
    }
    // A peer that has changed its policy must not get back in on its old descriptor.
    if (known && offered) store.describe(id, offered);
    return reason;
  }

  #nowSeconds(): number {
    return unixSeconds(this.#deps.clock.now());
  }
}
