// What is known of one other node.
import { type Descriptor, speaksFor } from '../../protocol/descriptor.ts';
import { isPrivateEndpoint } from '../../protocol/endpoint.ts';
import { type Heartbeat, peerId } from '../../protocol/heartbeat.ts';
import { isPostdated } from '../../protocol/time.ts';

export const PEER_STATES = ['active', 'stale', 'dead'] as const;
export type PeerState = (typeof PEER_STATES)[number];

export type SignedWire = Pick<Heartbeat, 'layout' | 'wire' | 'zone' | 'ts' | 'exp'>;

/** One key at one endpoint, as it is stored and backed up. Times are Unix milliseconds. */
export interface SeenNode {
  readonly publicKey: string;
  readonly endpoint: string;
  /** The newest heartbeat of each layout. */
  readonly wires: SignedWire[];
  /** The newest descriptor. It may be too old for the heartbeats: read it with `descriptorOf`. */
  readonly descriptor?: Descriptor;
  /** Unique, so that it can serve as a cursor. */
  readonly firstSeen: number;
  readonly receivedAt: number;
  /** When it last answered our probe; 0 for a node known only from relayed heartbeats. */
  readonly answeredAt: number;
}

export interface Peer extends SeenNode {
  readonly id: string;
  readonly origin: string;
  readonly isPrivate: boolean;
  /** The latest `ts` and the latest `exp` of its wires. */
  readonly signedAtSeconds: number;
  readonly expiresAtSeconds: number;
}

export function descriptorOf({ descriptor, signedAtSeconds }: Peer): Descriptor | undefined {
  return descriptor && speaksFor(descriptor, signedAtSeconds) ? descriptor : undefined;
}

/** What was signed while clocks ran ahead must not keep out what its signer has signed since. */
export function withoutPostdated(
  node: SeenNode | undefined,
  nowSeconds: number,
): Pick<SeenNode, 'wires' | 'descriptor'> {
  const { wires = [], descriptor } = node ?? {};
  const isDescribed = descriptor && !isPostdated(descriptor.timestamp, nowSeconds);
  return {
    wires: wires.filter(({ ts }) => !isPostdated(ts, nowSeconds)),
    descriptor: isDescribed ? descriptor : undefined,
  };
}

export function newerOf(held?: Descriptor, offered?: Descriptor): Descriptor | undefined {
  if (!held || !offered) return held ?? offered;
  return offered.timestamp < held.timestamp || offered.signature === held.signature
    ? held
    : offered;
}

/** Lists every field, so that V8 gives all peers one hidden class, which is smaller and faster. */
export function peerOf(node: SeenNode, known?: Peer): Peer {
  const { publicKey, endpoint, wires } = node;
  return {
    publicKey,
    endpoint,
    wires,
    descriptor: node.descriptor,
    firstSeen: node.firstSeen,
    receivedAt: node.receivedAt,
    answeredAt: node.answeredAt,
    id: known?.id ?? peerId(node),
    origin: known?.origin ?? new URL(endpoint).origin,
    isPrivate: known?.isPrivate ?? isPrivateEndpoint(endpoint),
    signedAtSeconds: wires.reduce((newest, { ts }) => Math.max(newest, ts), 0),
    expiresAtSeconds: wires.reduce((last, { exp }) => Math.max(last, exp), 0),
  };
}
