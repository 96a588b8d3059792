// The document at `/status` on a node's admin port. The node is typed by this schema, and the
// controller parses with it. The controller also reads nodes of earlier releases, so a new field
// must be optional. A spec may name any image, so whatever the controller copies is bounded.
import { z } from 'zod';
import { MAX_NAME_LENGTH } from './names.ts';

export const MAX_BOOTSTRAP_RECORDS = 64;

const time = z.string();
const hex = z.string().max(64);
/** A string when it is too large for a JSON number. */
const seq = z.union([z.int(), z.string().regex(/^[0-9]{1,20}$/)]);

/** How a seed or a member answers gossip. */
const contact = z.object({
  endpoint: z.string(),
  state: z.string(),
  lastAnswerAt: time.nullable(),
  error: z.string().nullable(),
  descriptor: z.object({}).loose().nullable(),
  policyMismatch: z.string().nullable(),
  attestation: z.object({ result: z.string(), checkedAt: time }).nullish(),
});

/** Positions in the two change logs, each as `<epoch>:<position>`. */
const positions = z.object({ position: z.string(), credentialsPosition: z.string() });

/**
 * What comparing stores with a sibling has shown: nothing is missing here, something is, no answer,
 * no round yet, or that the sibling is stock or release 0.1.0 and cannot be compared with.
 */
export type ComparisonState = 'verified' | 'missing' | 'failing' | 'pending' | 'unsupported';

const sync = positions.extend({
  caughtUp: z.boolean(),
  voting: z.boolean(),
  quarantined: z.boolean().optional(),
  incomplete: z.boolean().optional(),
  clockDisputed: z.boolean().optional(),
  peers: z.array(
    positions.extend({
      id: z.string(),
      kind: z.string().nullable(),
      lagSeconds: z.number().nullable(),
      credentialsLagSeconds: z.number().nullish(),
      waitingFor: z.string().nullish(),
      comparison: z.string().optional(),
      clockOffsetSeconds: z.number().nullish(),
      error: z.string().nullable(),
    }),
  ),
});

const gossip = z.object({
  profile: z.string().max(32).nullable(),
  capabilityTier: z.string().nullable(),
  intervalSeconds: z.number(),
  fanOut: z.number(),
  staleSeconds: z.number(),
  deadSeconds: z.number(),
  build: hex.nullable(),
});

const policy = z.object({
  fingerprint: hex,
  required: z.boolean(),
  accepted: z.array(hex),
  previous: z.array(hex),
  graceUntil: time.nullable(),
  rules: z.record(z.string(), z.unknown()),
  refused: z.array(
    z.object({
      publicKey: hex,
      endpoint: z.string(),
      reason: z.string(),
      fingerprint: hex.nullable(),
      at: time,
    }),
  ),
});

const attestation = z.object({
  expectedBuilds: z.array(hex),
  alerts: z.array(z.object({ role: z.string() }).loose()),
});

export const nodeStatusDocument = z.object({
  version: z.string(),
  nodeId: z.string().nullable(),
  leader: z.boolean(),
  /** Why the database is unavailable. Release 0.1.0 does not report it. */
  storeError: z.string().nullish(),
  zones: z.array(z.string()),
  heartbeat: z.object({ endpoint: z.string(), publicKey: hex }).nullable(),
  manifest: z.object({ seq, expiresAt: time, served: z.boolean() }).nullable(),
  manifestRefusal: z.string().nullable(),
  bootstrap: z
    .array(z.object({ domain: z.string().max(MAX_NAME_LENGTH), seq, expiresAt: time }))
    .max(MAX_BOOTSTRAP_RECORDS),
  seeds: z.array(contact),
  members: z.array(contact.extend({ id: z.string(), listed: z.boolean() })),
  gossip: gossip.nullable(),
  policy: policy.nullable(),
  sync,
  // The sections of the optional features.
  discovery: z.record(z.string(), z.object({ failure: z.string().nullable() }).loose()),
  attestation: attestation.nullish(),
  tiers: z.object({}).loose().nullish(),
});

export type NodeStatusDocument = z.output<typeof nodeStatusDocument>;
export type ContactStatus = z.output<typeof contact>;
