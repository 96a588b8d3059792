import { z } from 'zod';
import * as field from './fields.ts';

const node = z.object({
  id: z.string().describe('Its id.'),
  http: z.string().describe('Its URL.'),
  dns: z.string().optional().describe('Its DNS address.'),
});

const entry = z.object({
  priority: z.int().describe('Clients try the lowest first.'),
  clusterName: z.string().describe("The cluster's name."),
  publicKey: z.string().describe('The key that signs its manifest.'),
});

export const signatureRequest = z.object({
  type: z.enum(['Manifest', 'Bootstrap']).describe('The kind of record.'),
  name: z.string().describe("The cluster's name, or the users' domain."),
  reason: z
    .enum(['Changed', 'Expiring'])
    .describe('Whether the content is new, or half of the last life has passed.'),
  publicKey: z.string().describe('The key that must sign it.'),
  afterSeq: field.manifestSeq.describe('The sequence number that it must exceed.'),
  ttlSeconds: z.int().describe('How long it should be valid.'),
  nodes: z.array(node).optional().describe('What a manifest is to list.'),
  entries: z.array(entry).optional().describe('What a bootstrap record is to list.'),
});

export type SignatureRequest = z.output<typeof signatureRequest>;
