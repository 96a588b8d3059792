// Builds a node's parts and joins them. Nothing here listens or runs yet.
import { type Cluster, openCluster } from './cluster/cluster.ts';
import { SecretRing } from './cluster/secret-ring.ts';
import { openSecrets, type Secrets } from './cluster/secrets.ts';
import type { NodeConfig } from './config.ts';
import { Authority } from './dns/authority.ts';
import { type Mesh, openMesh } from './mesh.ts';
import { Metrics } from './metrics.ts';
import { openOutbound, type Outbound } from './outbound.ts';
import { type Replicas, whileLeading } from './replicas/replicas.ts';
import { SharedReport } from './replicas/shared-report.ts';
import { Admission } from './replication/admission.ts';
import { Replicator } from './replication/replicator.ts';
import { openTiers, type Tiers } from './replication/tiers/tiers.ts';
import { CredentialStore } from './store/credential-store.ts';
import type { Database } from './store/database.ts';
import { RecordStore } from './store/record-store.ts';
import { Upkeep } from './store/upkeep.ts';
import type { Runtime, Task } from './tasks.ts';

const SYNC_REPORT_MS = 250;

export interface Parts
  extends Runtime, Secrets, Outbound, Partial<Omit<Mesh, 'tasks' | 'workers'>> {
  config: NodeConfig;
  metrics: Metrics;
  database: Database;
  replicas: Replicas;
  records: RecordStore;
  credentials: CredentialStore;
  upkeep: Upkeep;
  cluster: Cluster;
  challengeSecrets: SecretRing;
  replicator: Replicator;
  tiers?: Tiers;
  /** See `Replicator.isWithholding`. */
  isWithholding: () => boolean;
  authority: Authority;
  tasks: Task[];
}

export async function assemble(
  config: NodeConfig,
  { database, replicas }: Pick<Parts, 'database' | 'replicas'>,
  runtime: Runtime,
): Promise<Parts> {
  const base = { ...runtime, database, replicas, metrics: new Metrics() };
  const records = await RecordStore.open({ ...base, limits: config.limits });
  const credentials = await CredentialStore.open(base);
  const stores = { ...base, records, credentials };
  const upkeep = new Upkeep(stores);
  await upkeep.measure();

  const cluster = await openCluster(config, stores, runtime);
  const { keeper, membership } = cluster;
  const secrets = await openSecrets(config, runtime);
  // The store's own secret lets replicas, at least, take each other's challenges.
  const challengeSecrets =
    secrets.memberSecrets ?? new SecretRing([await database.secret()], runtime.clock);
  const outbound = await openOutbound({ ...runtime, ...secrets, membership }, config);
  const common = { ...stores, ...outbound, upkeep, cluster, random: Math.random };
  const mesh = config.heartbeat && (await openMesh(common, config, config.heartbeat));

  const admission = new Admission({ ...stores, clusterKey: () => keeper.pin.publicKey });
  const replicator = await Replicator.open(
    { ...stores, ...secrets, transport: outbound.toMembers, admission, keeper, membership },
    config.cluster,
  );
  const isWithholding = (): boolean => replicator.isWithholding;
  const syncReport = new SharedReport(base, 'sync report', replicator);
  upkeep.follow(keeper, replicator, syncReport);

  const authority = new Authority(
    {
      ...runtime,
      index: records.index,
      publishers: [...cluster.publishers, ...(mesh ? [mesh.gossip.publisher] : [])],
      manifest: () => keeper.current,
      isComplete: () => replicator.isComplete,
      isWithholding,
    },
    config.dns,
    [config.cluster.selfEndpoint, outbound.ownOrigin].filter((endpoint) => endpoint !== undefined),
  );

  const tierDeps = { ...common, admission, isWithholding, ownZones: () => authority.apexes };
  const standing = mesh?.standing;
  const tiers = standing && config.tiers && openTiers({ ...tierDeps, standing }, config.tiers);

  const workers: Task[] = [
    (signal) => replicator.run(signal),
    syncReport.publishEvery(SYNC_REPORT_MS),
    ...[mesh, tiers].flatMap((part) => part?.workers ?? []),
  ];
  const tasks = [
    ...upkeep.tasks(),
    ...[cluster, secrets, outbound, mesh].flatMap((part) => part?.tasks ?? []),
    whileLeading(replicas, workers),
  ];
  return {
    ...common,
    ...secrets,
    ...mesh,
    challengeSecrets,
    config,
    replicator,
    tiers,
    isWithholding,
    authority,
    tasks,
  };
}
