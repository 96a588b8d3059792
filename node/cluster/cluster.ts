import { type ClusterFile, parseClusterFile } from '../../protocol/cluster-file.ts';
import { parseOrigin } from '../../protocol/endpoint.ts';
import { MANIFEST_PREFIX } from '../../protocol/manifest.ts';
import { manifestOwner } from '../../protocol/names.ts';
import type { NodeConfig } from '../config.ts';
import { DEFAULT_CLUSTER_FILE } from '../config/cluster.ts';
import type { Publisher } from '../dns/authority.ts';
import type { RecordStore } from '../store/record-store.ts';
import { type Runtime, sleepUntilChange, type Task } from '../tasks.ts';
import { type WatchedFile, watchFile } from '../watched-file.ts';
import { BootstrapRecords } from './bootstrap-records.ts';
import { type KeeperDeps, ManifestKeeper } from './manifest-keeper.ts';
import { Membership } from './membership.ts';

export interface Cluster {
  keeper: ManifestKeeper;
  membership: Membership;
  bootstrap: BootstrapRecords;
  publishers: Publisher[];
  tasks: Task[];
}

/** Reads what the node is told of its cluster, and gives the tasks that follow changes to it. */
export async function openCluster(
  { cluster: config, heartbeat }: NodeConfig,
  stores: KeeperDeps & { records: RecordStore },
  runtime: Runtime,
): Promise<Cluster> {
  const keeper = await ManifestKeeper.open(stores, config.pin, runtime);
  const origins = [config.selfEndpoint, heartbeat?.endpoint].flatMap(
    (endpoint = '') => parseOrigin(endpoint) ?? [],
  );
  const membership = new Membership({ id: config.nodeId, origins }, config.peers, keeper);
  const bootstrap = new BootstrapRecords();

  const files: WatchedFile[] = [];
  if (config.membersFile) {
    files.push({
      setting: 'DMP_MEMBERS_FILE',
      path: config.membersFile,
      load: (text) => membership.setMapped(readClusterFile(text).members),
    });
  }
  files.push({
    setting: 'DMP_CLUSTER_FILE',
    path: config.clusterFile,
    ifMissing: config.clusterFile === DEFAULT_CLUSTER_FILE ? 'ignore' : 'warn',
    async load(text) {
      const { wire, members } = readClusterFile(text);
      await keeper.offerFromFile(wire);
      membership.setUnsigned(members);
    },
  });
  if (config.bootstrapFile) {
    files.push({
      setting: 'DMP_BOOTSTRAP_FILE',
      path: config.bootstrapFile,
      load: (text) => bootstrap.load(text),
    });
  }

  const tasks = [adoptWrittenManifests(keeper, stores.records, runtime)];
  for (const file of files) tasks.push(await watchFile(file, runtime));
  const publishers = [manifestPublisher(keeper), bootstrap];
  return { keeper, membership, bootstrap, publishers, tasks };
}

function readClusterFile(text: string): ClusterFile {
  const file = parseClusterFile(text);
  if (!file.ok) throw new Error(file.problem);
  return file.value;
}

function manifestPublisher(keeper: ManifestKeeper): Publisher {
  return {
    changes: keeper.changes,
    names: () => (keeper.current ? [manifestOwner(keeper.current.clusterName)] : []),
    values() {
      const manifest = keeper.current;
      return manifest ? [{ value: manifest.wire, expiresAt: manifest.exp * 1000 }] : [];
    },
  };
}

/** Stock operators roll a manifest out by writing it as an ordinary record. */
function adoptWrittenManifests(
  keeper: ManifestKeeper,
  records: RecordStore,
  runtime: Runtime,
): Task {
  const { clock, log } = runtime;
  const written = (): string[] =>
    records.index
      .live(manifestOwner(keeper.pin.clusterName ?? ''), clock.now())
      .map(({ value }) => value)
      .filter((value) => value.startsWith(MANIFEST_PREFIX));

  return async (signal) => {
    let offered: string[] = [];
    while (!signal.aborted) {
      const wires = written();
      try {
        for (const wire of wires) if (!offered.includes(wire)) await keeper.offerFromPeer(wire);
        offered = wires;
      } catch (err) {
        log.warn({ err }, 'could not store a manifest');
      }
      await sleepUntilChange(clock, 1000, [records.log.changes], signal);
    }
  };
}
