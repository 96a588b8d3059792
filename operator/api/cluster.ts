import { z } from 'zod';
import { MAX_MANIFEST_NODES } from '../../protocol/manifest.ts';
import { bootstrap, bootstrapStatus } from './bootstrap.ts';
import { commonStatus } from './conditions.ts';
import * as field from './fields.ts';
import { nodeTemplate } from './node.ts';
import { rule, transitionRule } from './rules.ts';

const clusterFields = z.strictObject({
  clusterName: transitionRule(
    field.clusterName,
    'self == oldSelf',
    'cannot be changed, because clients have pinned it',
  ).describe(
    'The DNS name that is signed into the manifest and served as `cluster.<name>`. Immutable.',
  ),
  nodes: z
    .int()
    .min(1)
    .max(MAX_MANIFEST_NODES)
    .default(3)
    .describe('How many members to run, named `<name>-0`, `<name>-1` and so on.'),
  signingKey: field.signingKey
    .optional()
    .describe('The key that signs the manifest. Omitted: one is generated, once.'),
  manifest: z
    .strictObject({
      // Clients refuse a manifest that lives more than five years.
      ttl: field
        .duration('1m', '43000h')
        .default('168h')
        .describe(
          'How long a manifest or bootstrap record is valid. It is signed again when half of that has passed.',
        ),
    })
    .prefault({})
    .describe('The signed list of members that clients fetch.'),
  bootstrap: bootstrap
    .default([])
    .describe(
      'Domains whose users find this cluster through a signed record at `_dmp.<domain>`. A change restarts nothing.',
    ),
  template: nodeTemplate.prefault({}).describe('The spec of each member.'),
});

export const clusterSpec = rule(clusterFields, {
  cel: `self.nodes == 1 || !has(self.template.endpoints.http) || self.template.endpoints.http.contains('${field.NODE_PLACEHOLDER}')`,
  test: ({ nodes, template }) =>
    nodes === 1 || (template.endpoints.http?.includes(field.NODE_PLACEHOLDER) ?? true),
  message: 'template.endpoints.http must contain {node}, so that each member has its own URL',
});

export const clusterStatus = z.object({
  ...commonStatus,
  publicKey: z.string().optional().describe('The key that clients pin, in hex.'),
  nodes: z.int().optional().describe('How many of the members named by `spec.nodes` exist.'),
  readyNodes: z.int().optional().describe('How many members are ready, joined ones included.'),
  selector: z.string().optional().describe("The label selector of the members' pods."),
  manifest: z
    .object({
      seq: field.manifestSeq.describe('Its sequence number, which only rises. Text from 2^53 on.'),
      expiresAt: field.timestamp.describe('When clients stop accepting it.'),
      nodes: z.array(z.string()).describe('The ids of the nodes that it lists.'),
      wire: z.string().describe('The TXT record.'),
    })
    .optional()
    .describe('The manifest that was signed last.'),
  bootstrap: bootstrapStatus.optional().describe('The bootstrap records that were signed last.'),
});

export type ClusterSpec = z.output<typeof clusterSpec>;
export type ClusterStatus = z.output<typeof clusterStatus>;
