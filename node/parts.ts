// Builds a node's parts and joins them. Nothing here listens or runs yet.
import { readFile } from 'node:fs/promises';
import { parseOrigin } from '../protocol/endpoint.ts';
import { KEY_FILE_PROBLEMS, parseKeyFile } from '../protocol/key-file.ts';
import type { SigningKey } from '../protocol/keys.ts';
import { messageOf } from '../protocol/parsed.ts';
import { buildHash } from './build-hash.ts';
import { type Cluster, openCluster } from './cluster/cluster.ts';
import { SecretRing } from './cluster/secret-ring.ts';
import { openSecrets, type Secrets } from './cluster/secrets.ts';
import type { NodeConfig } from './config.ts';
import { type Discovery, openDiscovery } from './discovery/discovery.ts';
import { Authority } from './dns/authority.ts';
import { type Gossip, openGossip } from './gossip/gossip.ts';
import { DiscoveredPeers } from './gossip/leads.ts';
import { ConfiguredPeers, membersAsSource, SeedList } from './gossip/peer-sources.ts';
import { parseSeedsFile } from './gossip/seeds.ts';
import { Metrics } from './metrics.ts';
import { addressPolicy } from './net/address-policy.ts';
import { HttpClient } from './net/client.ts';
import { Detours } from './net/detours.ts';
import { memberTransport } from './net/member-transport.ts';
import { resolveTxt } from './net/resolver.ts';
import { type Replicas, whileLeading } from './replicas/replicas.ts';
import { SharedReport } from './replicas/shared-report.ts';
import { Admission } from './replication/admission.ts';
import { Replicator } from './replication/replicator.ts';
import type { Standing } from './replication/tiers/standing.ts';
import { openStanding, openTiers, type Tiers } from './replication/tiers/tiers.ts';
import { CredentialStore } from './store/credential-store.ts';
import type { Database } from './store/database.ts';
import { RecordStore } from './store/record-store.ts';
import { SeenTable } from './store/seen-table.ts';
import { Upkeep } from './store/upkeep.ts';
import { VerdictTable } from './store/verdict-table.ts';
import type { Runtime, Task } from './tasks.ts';
import { type Attestation, openAttestation } from './trust/attestation.ts';
import { fingerprintOf } from './trust/fingerprint.ts';
import { watchFile } from './watched-file.ts';

const SYNC_REPORT_MS = 250;
const GOSSIP_REPORT_MS = 1000;

export interface Parts extends Runtime, Secrets {
  config: NodeConfig;
  metrics: Metrics;
  database: Database;
  replicas: Replicas;
  records: RecordStore;
  credentials: CredentialStore;
  upkeep: Upkeep;
  cluster: Cluster;
  challengeSecrets: SecretRing;
  seeds: SeedList;
  configured: ConfiguredPeers;
  transport: HttpClient;
  gossip?: Gossip;
  attestation?: Attestation;
  standing?: Standing;
  discovery?: Discovery;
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
  const { peerTokens, memberSecrets } = secrets;
  // The store's own secret lets replicas, at least, take each other's challenges.
  const challengeSecrets =
    memberSecrets ?? new SecretRing([await database.secret()], runtime.clock);
  const tasks = [...upkeep.tasks(), ...cluster.tasks, ...secrets.tasks];

  const { heartbeat } = config;
  const seeds = new SeedList(heartbeat?.seeds ?? []);
  if (heartbeat?.seedsFile) {
    const load = (text: string): void => seeds.setFromFile(parseSeedsFile(text));
    const file = { setting: 'DMP_HEARTBEAT_SEEDS_FILE', path: heartbeat.seedsFile, load };
    tasks.push(await watchFile(file, runtime));
  }
  const ownOrigin = heartbeat && parseOrigin(heartbeat.endpoint);
  const configured = new ConfiguredPeers([membersAsSource(membership), seeds], ownOrigin);
  const discovered = new DiscoveredPeers(runtime.clock);
  const policy = addressPolicy(
    config.allowedRanges,
    (origin, address) =>
      configured.find(origin) !== undefined ||
      Boolean(config.discovery.dht?.bootstrap.includes(origin)) ||
      Boolean(config.tiers?.parents.includes(origin)) ||
      discovered.vouchesFor(origin, address),
  );
  const transport = new HttpClient(policy);
  const detours = new Detours();
  const toMembers = memberTransport(detours.toMembers(transport), peerTokens);
  const peers = { seeds, configured, discovered, policy, transport };

  const seenTable = new SeenTable(database, replicas);
  const key = heartbeat && (await readHeartbeatKey(heartbeat.keyPath));
  const certified = key && config.tiers && (await openStanding(config.tiers, key, runtime));
  tasks.push(...(certified?.tasks ?? []));
  const verdicts = heartbeat?.attestation && new VerdictTable(base);
  const gossip =
    key &&
    (await openGossip(
      {
        ...base,
        ...peers,
        transport: detours.orByRelay(transport),
        toMembers,
        key,
        standing: certified?.standing,
        buildHash,
        attestationOf: ({ id }) => verdicts?.get(id)?.result,
        persistence: seenTable,
        resolve: resolveTxt,
        random: Math.random,
      },
      {
        ...heartbeat,
        name: config.cluster.nodeId,
        features: featuresOf(config),
        fingerprint: fingerprintOf(config),
        zones: config.dns.zones,
        claimProvider: config.update?.claims === 'all',
      },
    ));

  const attestation =
    gossip &&
    verdicts &&
    heartbeat.attestation &&
    (await openAttestation(
      { ...base, gossip, verdicts },
      { ...heartbeat, ...heartbeat.attestation },
    ));

  const discovery =
    gossip &&
    (await openDiscovery(
      { ...stores, ...peers, detours, upkeep, cluster, gossip, key, random: Math.random },
      config.discovery,
    ));

  const admission = new Admission({ ...stores, clusterKey: () => keeper.pin.publicKey });
  const replicator = await Replicator.open(
    { ...stores, ...secrets, transport: toMembers, admission, keeper, membership },
    config.cluster,
  );
  const isWithholding = (): boolean => replicator.isWithholding;

  const syncReport = new SharedReport(base, 'sync report', replicator);
  const workers: Task[] = [
    (signal) => replicator.run(signal),
    syncReport.publishEvery(SYNC_REPORT_MS),
  ];
  upkeep.follow(keeper, replicator, syncReport);
  if (gossip) {
    const gossipReport = new SharedReport(base, 'gossip report', gossip.reporter);
    seenTable.mirrorIn(gossip.store);
    upkeep.follow(seenTable, gossipReport, gossip.fleetPolicy);
    workers.push(...gossip.workers, gossipReport.publishEvery(GOSSIP_REPORT_MS));
    tasks.push(...gossip.tasks);
  }
  if (attestation) {
    upkeep.follow(attestation.verdicts);
    workers.push(...attestation.workers);
    tasks.push(...attestation.tasks);
  }
  if (discovery) {
    workers.push(...discovery.workers);
    tasks.push(...discovery.tasks);
  }

  const authority = new Authority(
    {
      ...runtime,
      index: records.index,
      publishers: [...cluster.publishers, ...(gossip ? [gossip.publisher] : [])],
      manifest: () => keeper.current,
      isComplete: () => replicator.isComplete,
      isWithholding,
    },
    config.dns,
    [config.cluster.selfEndpoint, ownOrigin].filter((endpoint) => endpoint !== undefined),
  );
  const ownZones = (): string[] => authority.apexes;
  const tierDeps = { ...stores, ...peers, upkeep, admission, ownZones, isWithholding };
  const tiers =
    certified &&
    config.tiers &&
    openTiers({ ...tierDeps, standing: certified.standing, random: Math.random }, config.tiers);
  workers.push(...(tiers?.workers ?? []));
  tasks.push(whileLeading(replicas, workers));

  return {
    ...stores,
    ...peers,
    ...secrets,
    challengeSecrets,
    config,
    upkeep,
    cluster,
    gossip,
    attestation,
    standing: certified?.standing,
    discovery,
    replicator,
    tiers,
    isWithholding,
    authority,
    tasks,
  };
}

/** For the node's descriptor. Only what anyone could find out by asking it is named. */
function featuresOf({ update, registration, discovery, tiers }: NodeConfig): string[] {
  const features = { dns_update: update, registration, dht: discovery.dht, tiers };
  return Object.entries(features).flatMap(([name, settings]) => (settings ? name : []));
}

async function readHeartbeatKey(path: string): Promise<SigningKey> {
  const setting = `DMP_HEARTBEAT_OPERATOR_KEY_PATH (${path})`;
  const file = await readFile(path).catch((cause: unknown) => {
    throw new Error(`cannot read ${setting}: ${messageOf(cause)}`, { cause });
  });
  const key = parseKeyFile(file);
  if (!key.ok) throw new Error(`${setting} is not a key file: ${KEY_FILE_PROBLEMS[key.reason]}`);
  return key.value;
}
