import type { ManifestPin } from '../../protocol/manifest.ts';
import { clusterName, decimal, origin, publicKey, secret, text } from './parsers.ts';
import type { SettingsReader } from './reader.ts';
import { list, optional, setting, type Values } from './table.ts';

export const DEFAULT_CLUSTER_FILE = '/var/lib/dmp/cluster.json';
export const MIN_MEMBER_SECRET_LENGTH = 16;

export const PIN = {
  /** The cluster's name, which is also served as a zone. A manifest must be for this name. */
  clusterName: optional('DMP_CLUSTER_BASE_DOMAIN', clusterName),
  /**
   * The public key that manifests must be signed with.
   * @default The key of the cluster file's first manifest
   */
  publicKey: optional('DMP_SYNC_OPERATOR_SPK', publicKey),
};

export const CLUSTER = {
  /** Followed. Holds a manifest, bare or as `{"wire": …}`, or an unsigned `{"nodes": […]}`. */
  clusterFile: setting('DMP_CLUSTER_FILE', text, DEFAULT_CLUSTER_FILE, {
    alias: 'DMP_CLUSTER_MANIFEST_PATH',
  }),
  /** The id by which the node finds itself in a manifest. */
  nodeId: optional('DMP_NODE_ID', text),
  /** The URL by which the node finds itself in a manifest. */
  selfEndpoint: optional('DMP_SYNC_SELF_ENDPOINT', origin),
  /** The URLs of members to start from. A manifest that comes by gossip replaces them. */
  peers: list('DMP_SYNC_PEERS', origin, { field: 'externalCluster.peers' }),
  /**
   * Followed. Holds `{"nodes": [{"node_id", "http_endpoint", "dial"}]}`: the members, whether or not
   * the manifest lists them, and the URL at which to reach each.
   */
  membersFile: optional('DMP_MEMBERS_FILE', text),
  /** The token that all members share. Without it nothing replicates. */
  peerToken: optional('DMP_SYNC_PEER_TOKEN', secret),
  /**
   * Followed. Replaces `DMP_SYNC_PEER_TOKEN`, so that the token can be
   * [rotated](../explanation/replication.md#rotating-the-secrets). It holds one value a line, with
   * `#` comments, and must exist at start-up.
   */
  peerTokenFile: optional('DMP_SYNC_PEER_TOKEN_FILE', text),
  /**
   * A secret of at least 16 characters, shared by the members that are not stock. Without it,
   * credentials are valid only at the node that issued them.
   */
  memberSecret: optional('DMP_MEMBER_SECRET', secret),
  /** Followed. Replaces `DMP_MEMBER_SECRET`, and works as `DMP_SYNC_PEER_TOKEN_FILE` does. */
  memberSecretFile: optional('DMP_MEMBER_SECRET_FILE', text),
  /** How often the node compares its store with each member's, or reads from a stock member. */
  syncIntervalSeconds: setting('DMP_SYNC_INTERVAL', decimal(0.1), 10, {
    alias: 'DMP_SYNC_INTERVAL_SECONDS',
    field: 'sync.intervalSeconds',
  }),
  /** How often the node begins to check its whole store on disk, at 4,000 rows a second. */
  scrubIntervalSeconds: setting('DMP_SCRUB_INTERVAL', decimal(1), 30),
  /** Followed. Holds signed bootstrap records, one a line. Each is served at `_dmp.<its domain>`. */
  bootstrapFile: optional('DMP_BOOTSTRAP_FILE', text),
};

export type ClusterConfig = Values<typeof CLUSTER> & { pin: ManifestPin };

export function readCluster(settings: SettingsReader): ClusterConfig {
  const config = { pin: settings.read(PIN), ...settings.read(CLUSTER) };
  for (const key of ['peerToken', 'memberSecret'] as const) {
    const [value, file] = [CLUSTER[key], CLUSTER[`${key}File`]];
    settings.require(
      !settings.isSet(value) || !settings.isSet(file),
      `set only one of ${value.variable} and ${file.variable}`,
    );
  }
  const { peers, peerToken, peerTokenFile, memberSecret, memberSecretFile } = config;
  const needsToken = peers.length > 0 || (memberSecret ?? memberSecretFile) !== undefined;
  settings.require(
    !needsToken || (peerToken ?? peerTokenFile) !== undefined,
    'DMP_SYNC_PEERS and DMP_MEMBER_SECRET need DMP_SYNC_PEER_TOKEN, or nothing would replicate',
  );
  settings.require(
    memberSecret === undefined ||
      (memberSecret.length >= MIN_MEMBER_SECRET_LENGTH && memberSecret !== peerToken),
    `DMP_MEMBER_SECRET must have at least ${MIN_MEMBER_SECRET_LENGTH} characters, ` +
      'and differ from DMP_SYNC_PEER_TOKEN',
  );
  return config;
}
