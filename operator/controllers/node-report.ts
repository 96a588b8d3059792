// Reads a node's `/status`. A spec may name any image, so the answer is untrusted input.

import { get, type IncomingMessage } from 'node:http';
import { z } from 'zod';
import { formatSocketAddress, type SocketAddress } from '../../protocol/address.ts';
import { MAX_BOOTSTRAP_RECORDS, nodeStatusDocument } from '../../protocol/node-status.ts';
import { parseJsonObject } from '../../protocol/parsed.ts';
import type { NodeStatus } from '../api/node-status.ts';
import type { Cause } from '../plan/conditions.ts';

const MAX_BYTES = 1024 * 1024;
const MAX_REFUSAL_LENGTH = 500;

// Only the fields that are used are picked, so a node may lack or change any other.
const { shape } = nodeStatusDocument;
const report = z.object({
  heartbeat: shape.heartbeat.unwrap().pick({ publicKey: true }).nullable(),
  manifest: shape.manifest.unwrap().pick({ seq: true, served: true }).nullable(),
  manifestRefusal: shape.manifestRefusal,
  // A DmpNode's status holds this `seq` only as a number.
  bootstrap: z
    .array(shape.bootstrap.element.pick({ domain: true }).extend({ seq: z.int() }))
    .max(MAX_BOOTSTRAP_RECORDS)
    .default([]),
  sync: shape.sync
    .pick({ caughtUp: true, quarantined: true, incomplete: true, clockDisputed: true })
    .extend({
      peers: z.array(shape.sync.shape.peers.element.pick({ waitingFor: true })).default([]),
    }),
  gossip: shape.gossip.unwrap().pick({ profile: true }).nullish(),
  policy: shape.policy.unwrap().pick({ fingerprint: true }).nullish(),
  attestation: shape.attestation.unwrap().unwrap().pick({ alerts: true }).nullish(),
});

const POSITIONS = { position: true, credentialsPosition: true } as const;
const syncPositions = shape.sync
  .pick(POSITIONS)
  .extend({ peers: z.array(shape.sync.shape.peers.element.pick({ ...POSITIONS, id: true })) });

/** The heads of a node's own change logs, and how far it has read each sibling's. */
export type SyncPositions = z.output<typeof syncPositions>;

export type NodeReport = Pick<
  NodeStatus,
  | 'publicKey'
  | 'caughtUp'
  | 'manifestSeq'
  | 'expiredManifestSeq'
  | 'manifestRefusal'
  | 'bootstrap'
  | 'federation'
> & { syncWarning?: Cause };

/** What a node says of itself on its admin port. */
export async function fetchNodeReport(
  admin: SocketAddress,
  signal: AbortSignal,
): Promise<NodeReport> {
  const { heartbeat, manifest, manifestRefusal, bootstrap, sync, ...trust } = await fetchStatus(
    admin,
    report,
    signal,
  );
  return {
    publicKey: heartbeat?.publicKey,
    caughtUp: sync.caughtUp,
    syncWarning: syncWarningOf(sync),
    manifestSeq: manifest?.served ? manifest.seq : undefined,
    expiredManifestSeq: manifest?.served ? undefined : manifest?.seq,
    manifestRefusal: manifestRefusal?.slice(0, MAX_REFUSAL_LENGTH),
    bootstrap: bootstrap.length > 0 ? bootstrap : undefined,
    federation: {
      profile: trust.gossip?.profile ?? undefined,
      policyFingerprint: trust.policy?.fingerprint,
      // Learned peers are left out, so that a stranger cannot cause a write to the status.
      failedAttestations: trust.attestation?.alerts.filter(({ role }) => role !== 'learned').length,
    },
  };
}

/** A node that is only catching up needs nobody's help, and gets no warning. */
function syncWarningOf(sync: z.output<typeof report>['sync']): Cause | undefined {
  if (sync.clockDisputed) {
    const message = "The node refuses writes, because its clock is far from the other members'";
    return { reason: 'ClockDisputed', message };
  }
  if (sync.quarantined) {
    const message = 'The store was restored, reverted or copied, and waits for another member';
    return { reason: 'StoreQuarantined', message };
  }
  if (!sync.incomplete || !sync.peers.some(({ waitingFor }) => waitingFor)) return undefined;
  const message =
    'The store has no room for all that other members hold; raise records.maxStoreMiB';
  return { reason: 'StoreIncomplete', message };
}

export async function fetchSyncPositions(
  admin: SocketAddress,
  signal: AbortSignal,
): Promise<SyncPositions> {
  return (await fetchStatus(admin, z.object({ sync: syncPositions }), signal)).sync;
}

async function fetchStatus<T>(
  admin: SocketAddress,
  schema: z.ZodType<T>,
  signal: AbortSignal,
): Promise<T> {
  const url = `http://${formatSocketAddress(admin)}/status`;
  const response = await new Promise<IncomingMessage>((resolve, reject) => {
    get(url, { agent: false, signal }, resolve).on('error', reject);
  });
  let body = '';
  for await (const chunk of response.setEncoding('utf8') as AsyncIterable<string>) {
    body += chunk;
    if (body.length > MAX_BYTES) throw new Error('the answer is too long');
  }

  const parsed = schema.safeParse(parseJsonObject(body));
  if (parsed.success) return parsed.data;
  throw new Error(`the answer (${response.statusCode ?? 0}) is not a node's status`);
}
