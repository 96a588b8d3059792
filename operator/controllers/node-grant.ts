import type { SigningKey } from '../../protocol/keys.ts';
import { unixSeconds } from '../../protocol/time.ts';
import type { NodeStatus } from '../api/node-status.ts';
import type { DmpNode } from '../api/resource.ts';
import { type GrantPlan, needsGrant, NO_GRANT, planGrant } from '../plan/grants.ts';
import { configName } from '../plan/names.ts';
import { heartbeatKey } from '../plan/node-secrets.ts';
import { GRANT_FILE, type Membership } from '../plan/node-settings.ts';
import type { Signer } from '../plan/offline.ts';
import { requireIdentity } from '../plan/record.ts';
import { keyInSecret, type SecretRef } from '../plan/secrets.ts';
import { Stall } from '../plan/verdict.ts';
import type { Pass } from './pass.ts';

/** Never stalls, since the manifest that goes into the same ConfigMap must not wait for a key. */
export async function grantFor(
  node: DmpNode,
  membership: Membership | undefined,
  { kube, clock, signal }: Pass<NodeStatus>,
): Promise<GrantPlan> {
  const { namespace, name, spec } = node;
  if (!needsGrant(spec)) return NO_GRANT;
  const readKey = async (ref: SecretRef): Promise<SigningKey> =>
    keyInSecret(ref, await kube.secrets.read({ namespace, name: ref.name }, signal));

  try {
    return planGrant({
      name,
      nodeKey: (await readKey(heartbeatKey(node, undefined))).publicKey,
      clusterKey: await clusterKeyOf(node, membership, readKey),
      signed: membership?.record.signed,
      supplied: spec.discovery.dht.grants,
      now: unixSeconds(clock.now()),
    });
  } catch (error) {
    if (!(error instanceof Stall)) throw error;
    // The cluster, or a later step, tells of a key that is amiss. The node keeps what it has.
    const config = kube.configMaps.cache.get({ namespace, name: configName(name) });
    return { text: config?.data?.[GRANT_FILE] ?? '' };
  }
}

async function clusterKeyOf(
  { spec }: DmpNode,
  membership: Membership | undefined,
  readKey: (ref: SecretRef) => Promise<SigningKey>,
): Promise<Signer> {
  if (!membership?.signingKey) {
    return { publicKey: (membership?.record ?? spec.externalCluster)?.publicKey ?? '' };
  }
  const { record, signingKey } = membership;
  const key = await readKey(signingKey);
  requireIdentity(record, { ...record, publicKey: key.publicKey }, "the cluster's record");
  return key;
}
