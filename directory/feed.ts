// The form of feed.json: stock's version 2, with each seed's outcome and a signature added.
import { z } from 'zod';
import { canonicalJson } from '../protocol/canonical-json.ts';
import type { Heartbeat } from '../protocol/heartbeat.ts';
import type { SigningKey } from '../protocol/keys.ts';
import { LAST_TIME } from '../protocol/time.ts';

/** Keeps a feed's signature from ever passing for a record's, if one key signs both. */
const SIGNATURE_LABEL = 'DMPDIR01';

const hex = (digits: number): z.ZodString => z.string().regex(new RegExp(`^[0-9a-f]{${digits}}$`));
const count = z.int().min(0);

const nodeSchema = z.object({
  operator_spk_hex: hex(64),
  endpoint: z.string(),
  version: z.string(),
  zone: z.string(),
  ts: count,
  exp: count,
  wire: z.string(),
  last_seen_via: z.array(z.string()),
  geo: z.null(),
  host: z.null(),
});

const edgeSchema = z.object({ from_spk: hex(64), to_spk: hex(64), last_seen_ts: count });

const outcomeSchema = z.object({
  seed: z.string(),
  ok: z.boolean(),
  error: z.string().nullable(),
  nodes: count,
  read: count,
  unread: count,
  refused: z.record(z.string(), count),
  stopped_by: z.enum(['nodes', 'depth', 'visits', 'bytes', 'seconds']).nullable(),
});

export const feedSchema = z.object({
  version: z.literal(2),
  generated_at: count.max(LAST_TIME),
  node_count: count,
  nodes: z.array(nodeSchema),
  seen_edges: z.array(edgeSchema),
  resolvers: z.tuple([]),
  seeds: z.array(outcomeSchema),
  signer_spk_hex: hex(64),
  signature: hex(128),
});

export type Feed = z.infer<typeof feedSchema>;
export type FeedNode = z.infer<typeof nodeSchema>;
export type Edge = z.infer<typeof edgeSchema>;
export type Outcome = z.infer<typeof outcomeSchema>;
export type FeedContent = Omit<Feed, 'signer_spk_hex' | 'signature'>;

/** The part of a node's entry that its own signature vouches for. */
export function signedFields(node: Heartbeat): Omit<FeedNode, 'last_seen_via' | 'geo' | 'host'> {
  const { publicKey, endpoint, version, zone, ts, exp, wire } = node;
  return { operator_spk_hex: publicKey, endpoint, version, zone, ts, exp, wire };
}

export function signFeed(content: FeedContent, key: SigningKey): Feed {
  const unsigned = { ...content, signer_spk_hex: key.publicKey };
  return { ...unsigned, signature: key.sign(signedBytes(unsigned)).toString('hex') };
}

/** Every key but `signature`, as RFC 8785 writes JSON, so that reformatting a feed does no harm. */
export function signedBytes(feed: object): Buffer {
  const entries = Object.entries(feed).filter(([name]) => name !== 'signature');
  return Buffer.from(SIGNATURE_LABEL + canonicalJson(Object.fromEntries(entries)));
}
