import { get, type IncomingMessage } from 'node:http';
import { z } from 'zod';
import { formatSocketAddress, type SocketAddress } from '../../protocol/address.ts';
import { parseJsonObject } from '../../protocol/parsed.ts';
import { manifestSeq } from '../api/fields.ts';
import type { NodeStatus } from '../api/node-status.ts';

// A spec may name any image, so what answers here is bounded like a stranger.
const MAX_BYTES = 1024 * 1024;
const MAX_REFUSAL_LENGTH = 500;
const MAX_BOOTSTRAP_RECORDS = 64;

const report = z.object({
  heartbeat: z.object({ publicKey: z.string().max(64) }).nullable(),
  manifest: z.object({ seq: manifestSeq, served: z.boolean() }).nullable(),
  manifestRefusal: z.string().nullable(),
  bootstrap: z
    .array(z.object({ domain: z.string().max(253), seq: z.int() }))
    .max(MAX_BOOTSTRAP_RECORDS)
    .default([]),
  sync: z.object({ caughtUp: z.boolean() }),
  gossip: z.object({ profile: z.string().max(32).nullable() }).nullish(),
  policy: z.object({ fingerprint: z.string().max(64) }).nullish(),
  attestation: z.object({ alerts: z.array(z.object({ role: z.string() })) }).nullish(),
});

const positions = z.object({ position: z.string(), credentialsPosition: z.string() });
const syncPositions = positions.extend({ peers: z.array(positions.extend({ id: z.string() })) });

/** The heads of a node's own logs, and how far it has read each sibling's. */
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
>;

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
    manifestSeq: manifest?.served ? manifest.seq : undefined,
    expiredManifestSeq: manifest?.served ? undefined : manifest?.seq,
    manifestRefusal: manifestRefusal?.slice(0, MAX_REFUSAL_LENGTH),
    bootstrap: bootstrap.length > 0 ? bootstrap : undefined,
    federation: {
      profile: trust.gossip?.profile ?? undefined,
      policyFingerprint: trust.policy?.fingerprint,
      // Strangers are left out, so that they cannot cause a write.
      failedAttestations: trust.attestation?.alerts.filter(({ role }) => role !== 'learned').length,
    },
  };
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
