// Signs what is due, or takes what was signed elsewhere, and records it before any node gets it.
import type { ClusterStatus } from '../api/cluster.ts';
import type { DmpCluster } from '../api/resource.ts';
import { bootstrapSecrets } from '../plan/bootstrap.ts';
import { delistings, signedStatus, signingAnnouncements } from '../plan/cluster-status.ts';
import type { Candidate } from '../plan/manifest.ts';
import { signaturesName } from '../plan/names.ts';
import { type Offers, readOffers } from '../plan/offline.ts';
import { hasOfflineKey, planSigning, type SigningPlan } from '../plan/signing.ts';
import { type ClusterIdentity, updateRecord } from './cluster-identity.ts';
import type { Pass } from './pass.ts';
import { readEach } from './resources.ts';

type ClusterPass = Pass<ClusterStatus>;

export async function signRecords(
  cluster: DmpCluster,
  { key, record, candidates, now }: ClusterIdentity & { candidates: Candidate[]; now: number },
  pass: ClusterPass,
): Promise<SigningPlan> {
  const { kube, signal, status } = pass;
  const { namespace, spec } = cluster;
  const secrets = await readEach(kube, namespace, bootstrapSecrets(spec), signal);
  const offers = hasOfflineKey(spec) ? await offersTo(cluster, key.publicKey, pass) : undefined;

  const plan = planSigning({ spec, key, secrets, offers, record, candidates, now });
  if (plan.record !== record) {
    await updateRecord(cluster, { ...record, ...plan.record }, pass);
    const news = [
      ...signingAnnouncements(record, plan.record),
      ...delistings(record, plan.record, candidates),
    ];
    for (const announcement of news) await kube.events.record(cluster, announcement, signal);
  }
  Object.assign(status, signedStatus(plan.record));
  status.awaitingSignature = plan.requests.length > 0 ? plan.requests : undefined;
  return plan;
}

/** The ConfigMap is the user's, with none of our labels, so it is read and not watched. */
async function offersTo(
  { namespace, name, spec }: DmpCluster,
  publicKey: string,
  { kube, signal }: ClusterPass,
): Promise<Offers> {
  const handedIn = await kube.configMaps.client.get(
    { namespace, name: signaturesName(name) },
    signal,
  );
  return readOffers(handedIn ?? {}, { publicKey, clusterName: spec.clusterName });
}
