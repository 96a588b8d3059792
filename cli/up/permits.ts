// A node's grant and chain, by the operator's rules.
import { planChain, zonesToCertify } from '../../operator/plan/certificates.ts';
import { needsGrant, planGrant } from '../../operator/plan/grants.ts';
import { NO_PERMIT, type Permit } from '../../operator/plan/permits.ts';
import type { LocalNode } from './credentials.ts';

export interface LocalPermits {
  grant: Permit;
  chain: Permit;
}

export function localPermits(node: LocalNode, heldChain: string, now: number): LocalPermits {
  const { name, spec, cluster, publicKey } = node;
  const { tiers } = spec.federation;
  const clusterKey = cluster?.key ?? spec.externalCluster;
  const input = { name, nodeKey: publicKey, clusterKey, signed: cluster?.record.signed, now };
  const supplied = spec.discovery.dht.grants;
  const zones = zonesToCertify(spec, (cluster?.spec ?? spec.externalCluster)?.clusterName);
  // No process here starts with older root keys than the spec's.
  const chainInput = { ...input, zones, held: heldChain, runningRoots: [] };
  return {
    grant: needsGrant(spec) ? planGrant({ ...input, supplied }) : NO_PERMIT,
    chain: tiers ? planChain({ ...chainInput, tiers }) : NO_PERMIT,
  };
}
