// All that comes with heartbeats, and signs with the node's key: gossip, trust and discovery.
import { readFile } from 'node:fs/promises';
import { KEY_FILE_PROBLEMS, parseKeyFile } from '../protocol/key-file.ts';
import type { SigningKey } from '../protocol/keys.ts';
import { messageOf } from '../protocol/parsed.ts';
import { buildHash } from './build-hash.ts';
import type { NodeConfig } from './config.ts';
import type { HeartbeatConfig } from './config/heartbeat.ts';
import { type Discovery, openDiscovery } from './discovery/discovery.ts';
import type { SourceDeps } from './discovery/source.ts';
import { type Gossip, openGossip } from './gossip/gossip.ts';
import { resolveTxt } from './net/resolver.ts';
import type { Outbound } from './outbound.ts';
import { SharedReport } from './replicas/shared-report.ts';
import type { Standing } from './replication/tiers/standing.ts';
import { openStanding } from './replication/tiers/tiers.ts';
import { SeenTable } from './store/seen-table.ts';
import { VerdictTable } from './store/verdict-table.ts';
import type { Task } from './tasks.ts';
import { type Attestation, openAttestation } from './trust/attestation.ts';
import { fingerprintOf } from './trust/fingerprint.ts';

const REPORT_MS = 1000;

export type MeshDeps = Omit<SourceDeps, 'key' | 'gossip'> & Pick<Outbound, 'seeds' | 'toMembers'>;

export interface Mesh {
  gossip: Gossip;
  discovery: Discovery;
  attestation?: Attestation;
  standing?: Standing;
  tasks: Task[];
  /** For the one replica that leads. */
  workers: Task[];
}

export async function openMesh(
  deps: MeshDeps,
  config: NodeConfig,
  heartbeat: HeartbeatConfig,
): Promise<Mesh> {
  const { upkeep } = deps;
  const key = await readHeartbeatKey(heartbeat.keyPath);
  const certified = config.tiers && (await openStanding(config.tiers, key, deps));
  const standing = certified?.standing;
  const seenTable = new SeenTable(deps.database, deps.replicas);
  const verdicts = new VerdictTable(deps);

  const gossip = await openGossip(
    {
      ...deps,
      transport: deps.detours.orByRelay(deps.transport),
      key,
      standing,
      buildHash,
      attestationOf: ({ id }) => verdicts.get(id)?.result,
      persistence: seenTable,
      resolve: resolveTxt,
    },
    {
      ...heartbeat,
      name: config.cluster.nodeId,
      features: featuresOf(config),
      fingerprint: fingerprintOf(config),
      zones: config.dns.zones,
      claimProvider: config.update?.claims === 'all',
    },
  );
  const report = new SharedReport(deps, 'gossip report', gossip.reporter);
  seenTable.mirrorIn(gossip.store);
  upkeep.follow(seenTable, report, gossip.fleetPolicy);

  const challenges = heartbeat.attestation && { ...heartbeat, ...heartbeat.attestation };
  const attestation =
    challenges && (await openAttestation({ ...deps, gossip, verdicts }, challenges));
  if (attestation) upkeep.follow(attestation.verdicts);

  const discovery = await openDiscovery({ ...deps, gossip, key }, config.discovery);
  const running = [gossip, discovery, ...(attestation ? [attestation] : [])];
  return {
    gossip,
    discovery,
    attestation,
    standing,
    tasks: [...running.flatMap(({ tasks }) => tasks), ...(certified?.tasks ?? [])],
    workers: [...running.flatMap(({ workers }) => workers), report.publishEvery(REPORT_MS)],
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
