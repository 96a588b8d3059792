import type { ManifestPin } from '../../protocol/manifest.ts';
import * as form from './forms.ts';
import type { SettingsReader } from './reader.ts';

export const DEFAULT_CLUSTER_FILE = '/var/lib/dmp/cluster.json';
export const MIN_MEMBER_SECRET_LENGTH = 16;

export interface ClusterConfig {
  nodeId?: string;
  selfEndpoint?: string;
  pin: ManifestPin;
  clusterFile: string;
  membersFile?: string;
  bootstrapFile?: string;
  peers: string[];
  peerToken?: string;
  peerTokenFile?: string;
  memberSecret?: string;
  memberSecretFile?: string;
  syncInterval: number;
}

export function readPin(settings: SettingsReader): ManifestPin {
  return {
    publicKey: settings.get('DMP_SYNC_OPERATOR_SPK', form.publicKey),
    clusterName: settings.get('DMP_CLUSTER_BASE_DOMAIN', form.clusterName),
  };
}

export function readCluster(settings: SettingsReader): ClusterConfig {
  const config: ClusterConfig = {
    nodeId: settings.get('DMP_NODE_ID', form.text),
    selfEndpoint: settings.get('DMP_SYNC_SELF_ENDPOINT', form.origin),
    pin: readPin(settings),
    clusterFile:
      settings.get('DMP_CLUSTER_FILE', form.text) ??
      settings.get('DMP_CLUSTER_MANIFEST_PATH', form.text) ??
      DEFAULT_CLUSTER_FILE,
    membersFile: settings.get('DMP_MEMBERS_FILE', form.text),
    bootstrapFile: settings.get('DMP_BOOTSTRAP_FILE', form.text),
    peers: settings.list('DMP_SYNC_PEERS', form.origin),
    peerToken: settings.get('DMP_SYNC_PEER_TOKEN', form.secret),
    peerTokenFile: settings.get('DMP_SYNC_PEER_TOKEN_FILE', form.text),
    memberSecret: settings.get('DMP_MEMBER_SECRET', form.secret),
    memberSecretFile: settings.get('DMP_MEMBER_SECRET_FILE', form.text),
    syncInterval:
      settings.get('DMP_SYNC_INTERVAL', form.decimal(0.1)) ??
      settings.get('DMP_SYNC_INTERVAL_SECONDS', form.decimal(0.1)) ??
      10,
  };

  for (const name of ['DMP_SYNC_PEER_TOKEN', 'DMP_MEMBER_SECRET'] as const) {
    settings.require(
      !settings.isSet(name) || !settings.isSet(`${name}_FILE`),
      `set only one of ${name} and ${name}_FILE`,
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
