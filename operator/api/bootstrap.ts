import { z } from 'zod';
import { canonicalName } from '../../protocol/names.ts';
import * as field from './fields.ts';
import { rule } from './rules.ts';

/** With the longest names, this many and the cluster itself still fit a record's 1200 bytes. */
export const MAX_FALLBACKS = 6;

const fallback = z.strictObject({
  clusterName: field.clusterName.describe("The other cluster's name."),
  publicKey: field.publicKey.describe('The key that signs its manifest, in hex.'),
});

const bootstrapDomain = z.strictObject({
  domain: field.clusterName.describe("The part after the @ in users' addresses."),
  signingKey: field.signingKey
    .optional()
    .describe("The key that signs the record, which clients pin. Omitted: the cluster's."),
  fallbacks: z
    .array(fallback)
    .max(MAX_FALLBACKS)
    .default([])
    .describe('Other clusters that clients try, in this order, if this one does not answer.'),
});

const celName = (item: string): string => `(${item}.domain.lowerAscii() + '.').replace('..', '.')`;

export const bootstrap = rule(z.array(bootstrapDomain).max(16), {
  cel: `self.all(a, self.exists_one(b, ${celName('a')} == ${celName('b')}))`,
  test: (self) => new Set(self.map(({ domain }) => canonicalName(domain))).size === self.length,
  message: 'must name each domain once',
});

export const bootstrapStatus = z.array(
  z.object({
    domain: z.string().describe("The users' domain."),
    publicKey: z.string().describe('The signer that clients pin, in hex.'),
    seq: z.int().describe('Its sequence number.'),
    expiresAt: field.timestamp.describe('When clients stop accepting it.'),
    wire: z.string().describe('The TXT record at `_dmp.<domain>`.'),
  }),
);

export type BootstrapDomain = z.output<typeof bootstrapDomain>;
