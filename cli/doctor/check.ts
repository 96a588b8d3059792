// What the doctor's checks take and give.

import type { SocketAddress } from '../../protocol/address.ts';
import type { Clock } from '../../runtime/clock.ts';

/** The cluster to examine, and the DNS servers to ask about it. */
export interface Target {
  clusterName: string;
  publicKey: string;
  /** The zone that is delegated to the nodes: the cluster's name, or one above it. */
  zone: string;
  /** With none, the checks that need a resolver are skipped. */
  resolvers: SocketAddress[];
  /** Nodes to ask directly, beside those that the delegation and the manifest name. */
  servers: SocketAddress[];
  /** The port of the name servers that NS records name. */
  dnsPort: number;
  maxHeartbeatAgeSeconds: number;
  clock: Clock;
  signal: AbortSignal;
}

export const CHECKS = [
  'delegation',
  'udp',
  'tcp',
  'resolver',
  'signature',
  'expiry',
  'agreement',
  'endpoint',
  'heartbeat',
  'clock',
  'sync',
] as const;

export type Check = (typeof CHECKS)[number];

/** Every warning and failure says how to fix it. */
export type CheckResult =
  | { status: 'pass' | 'skip'; detail: string }
  | { status: 'warn' | 'fail'; detail: string; fix: string };

export type Finding = { check: Check; subject: string } & CheckResult;

export const pass = (detail: string): CheckResult => ({ status: 'pass', detail });
export const skip = (detail: string): CheckResult => ({ status: 'skip', detail });
export const warn = (detail: string, fix: string): CheckResult => ({ status: 'warn', detail, fix });
export const fail = (detail: string, fix: string): CheckResult => ({ status: 'fail', detail, fix });

export function finding(check: Check, subject: string, result: CheckResult): Finding {
  return { check, subject, ...result };
}
