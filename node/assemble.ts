// Builds a node from the bottom layer up, and hands each part what it needs by name.
// Nothing here listens or runs yet: main.ts starts it.
import type { FastifyInstance } from 'fastify';
import { parseOrigin } from '../protocol/endpoint.ts';
import type { NodeStatusDocument } from '../protocol/node-status.ts';
import { VERSION } from '../protocol/version.ts';
import { buildHash } from '../runtime/build-hash.ts';
import { Metrics } from '../runtime/metrics.ts';
import { createAddressPolicy } from '../runtime/net/address-policy.ts';
import { HttpClient, type Transport } from '../runtime/net/client.ts';
import { resolveTxt } from '../runtime/net/resolver.ts';
import { SecretRing } from '../runtime/secret-ring.ts';
import type { Runtime, Task } from '../runtime/tasks.ts';
import { Authorizer } from './auth/authorizer.ts';
import { CredentialStore } from './auth/credential-store.ts';
import type { TsigCredential } from './auth/credential.ts';
import { type Electorate, Issuer } from './auth/issuer.ts';
import { Purger } from './auth/purger.ts';
import { registrationRoutes } from './auth/registration-routes.ts';
import { tokenRoutes } from './auth/token-routes.ts';
import { Voter } from './auth/voter.ts';
import { type Cluster, clusterStatus, openCluster } from './cluster/cluster.ts';
import { openSecrets, type Secrets } from './cluster/secrets.ts';
import {
  type AddressOverrides,
  withMovedMembers,
  withPeerToken,
  withRelayFallback,
} from './cluster/transports.ts';
import { type NodeConfig, PLUGINS } from './config.ts';
import type { Database } from './db/database.ts';
import { ifRoom } from './db/full-disk.ts';
import { Maintenance } from './db/maintenance.ts';
import { type Replicas, whileLeading } from './db/replicas/replicas.ts';
import { scrubCounter, Scrubber } from './db/scrubber.ts';
import { Authority } from './dns/authority.ts';
import { ClaimValidator } from './dns/claims.ts';
import { Responder } from './dns/responder.ts';
import { Updater } from './dns/updater.ts';
import { FeatureSet } from './features/feature-set.ts';
import { type Gossip, type GossipSettings, openGossip } from './gossip/gossip.ts';
import { DiscoveredPeers } from './gossip/leads.ts';
import { gossipMetrics } from './gossip/metrics.ts';
import { readHeartbeatKey } from './gossip/own-heartbeats.ts';
import { ConfiguredPeers, membersAsSource, SeedList } from './gossip/peer-sources.ts';
import { fingerprintOf } from './gossip/policy/fingerprint.ts';
import { heartbeatRoutes } from './gossip/routes.ts';
import { SeenTable } from './gossip/seen-table.ts';
import { gossipGauges, gossipStatus } from './gossip/status.ts';
import { createAdminServer, createApiServer } from './http.ts';
import { pageRoutes } from './page/routes.ts';
import { recordRoutes } from './records/routes.ts';
import { recordMetrics, RecordStore } from './records/store.ts';
import { Admission } from './replication/admission.ts';
import { differenceCounter } from './replication/anti-entropy.ts';
import { ClockCheck } from './replication/clock-check.ts';
import { CredentialClient } from './replication/credential-client.ts';
import { RecordSource } from './replication/record-source.ts';
import { Replicator } from './replication/replicator.ts';
import { syncRoutes } from './replication/routes.ts';
import { syncMetrics, syncStatus } from './replication/status.ts';
import { StoreIdentity } from './replication/store-identity.ts';
import type { HeartbeatConfig } from './settings/heartbeat.ts';

const SYNC_REPORT_MS = 250;

export interface AssemblyDeps extends Runtime {
  database: Database;
  replicas: Replicas;
  /** The listeners are bound, and the node is not shutting down. */
  isReady: () => boolean;
  /** Aborted when the listeners close. */
  closing: AbortSignal;
  /** Carries the calls to other members in place of HTTP, for a simulation. */
  network?: Transport;
}

export interface AssembledNode {
  api: FastifyInstance;
  admin: FastifyInstance;
  responder: Responder;
  status: () => NodeStatusDocument;
  tasks: Task[];
  metrics: Metrics;
  maintenance: Maintenance;
  records: RecordStore;
  credentials: CredentialStore;
  cluster: Cluster;
  secrets: Secrets;
  transport: HttpClient;
  authority: Authority;
  gossip?: Gossip;
}

export async function assemble(
  config: NodeConfig,
  { clock, log, database, replicas, isReady, closing, network }: AssemblyDeps,
): Promise<AssembledNode> {
  const metrics = new Metrics();
  const runtime = { clock, log, metrics };
  const { random } = Math;
  const features = new FeatureSet();
  const tasks: Task[] = [];
  const leaderTasks: Task[] = [];
  metrics.gauges('dmp_build_info', 'Always 1.', 'version', () => [[VERSION, 1]]);

  // The stores.
  const maintenance = new Maintenance({ ...runtime, database, replicas });
  const checkDate = (): Promise<void> => clockCheck.throwIfDisputed();
  const { limits } = config;
  const records = await RecordStore.open({ clock, database, replicas, limits, checkDate });
  const credentials = await CredentialStore.open({ clock, database, replicas });
  const writes = recordMetrics(metrics, records);
  maintenance.keepFresh(records.log, credentials.log);
  await maintenance.measure();
  tasks.push(...maintenance.tasks([records, credentials], limits.cleanupIntervalSeconds));
  const repairs = scrubCounter(metrics);
  const { scrubIntervalSeconds } = config.cluster;
  tasks.push(
    new Scrubber({ ...runtime, database, changeLog: records.log, repairs }, scrubIntervalSeconds)
      .task,
    new Scrubber(
      { ...runtime, database, changeLog: credentials.log, repairs },
      scrubIntervalSeconds,
    ).task,
  );

  // The cluster: its manifest, its members and their secrets.
  const cluster = await openCluster({ ...runtime, database, replicas, records }, config);
  const { manifests, membership } = cluster;
  const secrets = await openSecrets(config, runtime);
  const { peerTokens, memberSecrets } = secrets;
  maintenance.keepFresh(manifests);
  tasks.push(...cluster.tasks, ...secrets.tasks);

  // The peers that the node may dial, and the client that dials them.
  const { heartbeat } = config;
  const ownOrigin = heartbeat && parseOrigin(heartbeat.endpoint);
  const seeds = new SeedList(heartbeat?.seeds ?? []);
  if (heartbeat?.seedsFile) tasks.push(await seeds.watch(heartbeat.seedsFile, runtime));
  const configured = new ConfiguredPeers([membersAsSource(membership), seeds], ownOrigin);
  const discovered = new DiscoveredPeers(clock);
  const addressPolicy = createAddressPolicy(
    config.allowedRanges,
    (origin, address) =>
      configured.find(origin) !== undefined ||
      features.trusts(origin) ||
      discovered.vouchesFor(origin, address),
  );
  const transport = new HttpClient(addressPolicy);
  const overrides = (): AddressOverrides | undefined => features.addressOverrides;
  const toMembers = withPeerToken(withMovedMembers(network ?? transport, overrides), peerTokens);

  // Replication.
  const clusterKey = (): string | undefined => manifests.pin.publicKey;
  const clockCheck = new ClockCheck({
    ...runtime,
    transport: toMembers,
    database,
    membership,
    closing,
  });
  const admission = new Admission({ clock, metrics, records, clusterKey, clockCheck });
  const logs = { records: records.log, credentials: credentials.log };
  const identity = new StoreIdentity({ database, replicas, logs });
  const replicator = await Replicator.open(
    {
      ...runtime,
      database,
      replicas,
      records,
      credentials,
      membership,
      clockCheck,
      differences: differenceCounter(metrics),
      peerTokens,
      memberSecrets,
      recordSourceFor: (sibling) =>
        new RecordSource(
          {
            ...runtime,
            transport: toMembers,
            database,
            records,
            admission,
            manifests,
            identity,
            clockCheck,
          },
          sibling,
        ),
      credentialClientFor: ({ dial }) =>
        memberSecrets && new CredentialClient({ clock, transport: toMembers, memberSecrets }, dial),
    },
    config.cluster,
  );
  const isQuarantined = (): boolean => replicator.isQuarantined;
  const canDeny = (): boolean => replicator.canDeny;
  const sync = (): NodeStatusDocument['sync'] =>
    syncStatus({ clock, database, records, credentials, replicator, clockCheck });
  syncMetrics(metrics, sync, database);
  if (config.cluster.nodeId) await ifRoom(database.epochs.claim(config.cluster.nodeId));
  tasks.push(clockCheck.task);
  maintenance.keepFresh(replicator);
  leaderTasks.push(
    (signal) => replicator.run(signal),
    maintenance.shareReport('sync report', replicator, SYNC_REPORT_MS),
  );

  // Users: who may write, and the quorum that grants their names.
  const authorizer = new Authorizer(
    { clock, credentials, isQuarantined },
    config.auth,
    config.http.rate,
  );
  const voter = new Voter({ clock, store: credentials, canVote: () => replicator.canVote });
  const electorate = (): Electorate => replicator.electorate;
  const issuer = new Issuer({ clock, random, store: credentials, voter, electorate });
  const purger = new Purger({ clock, log, database, records, credentials, issuer });
  tasks.push(purger.task);
  // With no member secret, the store's own secret still lets replicas check each
  // other's challenges.
  const challengeSecrets = memberSecrets ?? new SecretRing([await database.secret()], clock);

  // Gossip, if heartbeats are on.
  const counters = gossipMetrics(metrics);
  const key = heartbeat && (await readHeartbeatKey(heartbeat.keyPath));
  let gossip: Gossip | undefined;
  if (heartbeat && key) {
    const seenTable = new SeenTable(database, replicas);
    gossip = await openGossip(
      {
        clock,
        log,
        metrics: counters,
        random,
        key,
        database,
        persistence: seenTable,
        transport: withRelayFallback(transport, overrides),
        toMembers,
        resolve: resolveTxt,
        addressPolicy,
        seeds,
        configured,
        discovered,
        buildHash,
        certificates: () => features.certificates,
        listingFieldsOf: (peer) => features.listingFields(peer),
      },
      gossipSettings(config, heartbeat),
    );
    seenTable.mirrorIn(gossip.store);
    maintenance.keepFresh(seenTable, gossip.fleetPolicy);
    tasks.push(...gossip.tasks);
    leaderTasks.push(
      ...gossip.leaderTasks,
      maintenance.shareReport('gossip report', gossip.reporter),
    );
  }
  const gossipState = { clock, config, gossip, membership, seeds, configured, features };
  gossipGauges(metrics, gossipState);

  // DNS.
  const authority = new Authority(
    {
      clock,
      index: records.index,
      synthetic: [...cluster.synthetic, ...(gossip ? [gossip.records] : [])],
      manifest: () => manifests.current,
      canDeny,
      isQuarantined,
    },
    config.dns,
    [config.cluster.selfEndpoint, ownOrigin].filter((endpoint) => endpoint !== undefined),
  );
  const isRegistered = (mailbox: string): boolean => credentials.hasMailbox(mailbox);
  // Members that have no member secret still share the peer token.
  const addressSecrets = memberSecrets ?? peerTokens ?? challengeSecrets;
  const claims =
    config.update && new ClaimValidator({ clock, isRegistered, addressSecrets }, config.update);
  const updater =
    claims &&
    new Updater(
      { log, writes, records, authority, claims, isQuarantined },
      config.dns.maxUpdatesInFlight,
    );
  const keysNamed = (name: string): TsigCredential[] => credentials.keysNamed(name);
  const responder = new Responder({ ...runtime, authority, updater, keysNamed }, config.dns.rate);

  // The features that are on.
  const core = key &&
    gossip && {
      ...runtime,
      random,
      key,
      database,
      replicas,
      maintenance,
      records,
      authorizer,
      cluster,
      admission,
      authority,
      gossip,
      configured,
      discovered,
      addressPolicy,
      transport,
      isQuarantined,
      closing,
    };
  for (const [name, plugin] of PLUGINS) {
    const settings = config.features[name];
    await features.add(name, plugin, core && settings && { core, settings });
  }
  features.addGauges(metrics);
  tasks.push(...features.tasks, whileLeading(replicas, [...leaderTasks, ...features.leaderTasks]));

  // HTTP.
  const api = createApiServer(
    {
      ...runtime,
      maintenance,
      records,
      authorizer,
      replicator,
      clockCheck,
      cluster,
      sync,
      isReady,
    },
    config.http.trustedProxies,
  );
  const isReadOnly = (name: string): boolean => features.isReadOnly(name);
  const siblingHostnames = (): string[] =>
    membership.siblings.map(({ endpoint }) => new URL(endpoint).hostname);
  pageRoutes(api, { clock, config, cluster, gossip });
  recordRoutes(api, { records, authorizer, authority, writes, isQuarantined, canDeny, isReadOnly });
  tokenRoutes(api, { clock, credentials, issuer, purger, authorizer }, config);
  registrationRoutes(
    api,
    {
      clock,
      metrics,
      issuer,
      credentials,
      index: records.index,
      challengeSecrets,
      siblingHostnames,
      closing,
    },
    config,
  );
  syncRoutes(api, {
    clock,
    database,
    records,
    credentials,
    manifests,
    voter,
    authorizer,
    peerTokens,
    memberSecrets,
    replicator,
    identity,
    clockCheck,
    closing,
  });
  if (gossip && heartbeat) {
    heartbeatRoutes(api, { clock, metrics: counters, gossip, peerTokens }, heartbeat);
  }
  features.addRoutes(api);

  const status = (): NodeStatusDocument => ({
    version: VERSION,
    nodeId: config.cluster.nodeId ?? null,
    leader: replicas.isLeader,
    storeError: maintenance.problem ?? null,
    zones: authority.apexes,
    ...clusterStatus(cluster),
    ...gossipStatus(gossipState),
    ...features.status(),
    sync: sync(),
  });
  const admin = createAdminServer({ log, metrics, isReady, status });

  return {
    api,
    admin,
    responder,
    status,
    tasks,
    metrics,
    maintenance,
    records,
    credentials,
    cluster,
    secrets,
    transport,
    authority,
    gossip,
  };
}

function gossipSettings(config: NodeConfig, heartbeat: HeartbeatConfig): GossipSettings {
  const advertised = PLUGINS.filter(
    ([name, plugin]) => plugin.isAdvertised && config.features[name],
  );
  return {
    ...heartbeat,
    name: config.cluster.nodeId,
    features: [
      ...(config.update ? ['dns_update'] : []),
      ...(config.registration ? ['registration'] : []),
      ...advertised.map(([name]) => name),
    ],
    fingerprint: fingerprintOf(config),
    zones: config.dns.zones,
    claimProvider: config.update?.claims === 'all',
  };
}
