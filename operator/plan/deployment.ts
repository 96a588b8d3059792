import type { NodeEnvironment } from '../../node/config.ts';
import type { Container, Deployment, EnvVar, Probe, Volume } from '../api/builtin.ts';
import type { DmpNode } from '../api/resource.ts';
import { childMetadata, type Desired, nodeLabels, nodeSelector } from './metadata.ts';
import { configName, databaseSchema, volumeName } from './names.ts';
import {
  heartbeatKey,
  type Membership,
  nodeEnvironment,
  type Ports,
  tokenVariables,
} from './node-settings.ts';
import { advertisedEndpoint } from './service.ts';

export const POD_PORTS: Ports = { http: 8053, dns: 5353, admin: 9464 };

const USER_ID = 65532;
const IDLE_MIB = 128;
const CONFIG_FOLDER = '/etc/dmp/config';
const KEY_FOLDER = '/etc/dmp/key';
const KEY_FILE = 'seed';
const DATA_FOLDER = '/var/lib/dmp';

/** Any change to the pod template here restarts every node when the operator is upgraded. */
export function desiredDeployment(
  node: DmpNode,
  image: string,
  membership: Membership | undefined,
): Desired<Deployment> {
  return {
    apiVersion: 'apps/v1',
    kind: 'Deployment',
    metadata: childMetadata(node, node.name),
    spec: {
      replicas: 1,
      // A new pod could not attach the volume while the old one holds it.
      strategy: { type: 'Recreate' },
      revisionHistoryLimit: 2,
      selector: { matchLabels: nodeSelector(node.name) },
      template: {
        metadata: { labels: nodeLabels(node) },
        spec: {
          automountServiceAccountToken: false,
          // A Service named dmp-http would otherwise set DMP_HTTP_PORT to a URL.
          enableServiceLinks: false,
          imagePullSecrets: node.spec.imagePullSecrets,
          securityContext: {
            runAsNonRoot: true,
            runAsUser: USER_ID,
            runAsGroup: USER_ID,
            fsGroup: USER_ID,
            fsGroupChangePolicy: 'OnRootMismatch',
            seccompProfile: { type: 'RuntimeDefault' },
          },
          containers: [container(node, image, membership)],
          volumes: volumes(node, membership),
        },
      },
    },
  };
}

function container(node: DmpNode, image: string, membership: Membership | undefined): Container {
  return {
    name: 'node',
    image,
    args: ['node'],
    env: variables(node, membership),
    ports: [
      { name: 'http', containerPort: POD_PORTS.http, protocol: 'TCP' },
      { name: 'dns-udp', containerPort: POD_PORTS.dns, protocol: 'UDP' },
      { name: 'dns-tcp', containerPort: POD_PORTS.dns, protocol: 'TCP' },
      { name: 'admin', containerPort: POD_PORTS.admin, protocol: 'TCP' },
    ],
    startupProbe: probe('/healthz', { periodSeconds: 1, failureThreshold: 300 }),
    readinessProbe: probe('/readyz', { periodSeconds: 5, failureThreshold: 3 }),
    livenessProbe: probe('/healthz', { periodSeconds: 10, failureThreshold: 6 }),
    resources: resources(node),
    securityContext: {
      allowPrivilegeEscalation: false,
      readOnlyRootFilesystem: true,
      capabilities: { drop: ['ALL'] },
    },
    terminationMessagePolicy: 'FallbackToLogsOnError',
    volumeMounts: [
      { name: 'config', mountPath: CONFIG_FOLDER, readOnly: true },
      { name: 'key', mountPath: KEY_FOLDER, readOnly: true },
      ...(node.spec.storage.postgres ? [] : [{ name: 'data', mountPath: DATA_FOLDER }]),
    ],
  };
}

function resources({ spec }: DmpNode): Container['resources'] {
  // Replication may overfill the store by a quarter, and the garbage collector needs room.
  const memory = `${IDLE_MIB + 2 * spec.records.maxStoreMiB}Mi`;
  return (spec.resources as Container['resources']) ?? { requests: { cpu: '50m', memory } };
}

function probe(path: string, timing: Probe): Probe {
  return { httpGet: { path, port: 'admin' }, timeoutSeconds: 3, ...timing };
}

function variables(node: DmpNode, membership: Membership | undefined): EnvVar[] {
  const { postgres } = node.spec.storage;
  const endpoint = advertisedEndpoint(node);
  const placement = {
    host: '::',
    ports: POD_PORTS,
    endpoint,
    listedEndpoint: endpoint,
    configFolder: CONFIG_FOLDER,
    keyFile: `${KEY_FOLDER}/${KEY_FILE}`,
  };
  const plain: NodeEnvironment = {
    ...nodeEnvironment(node, placement, membership?.record),
    // Long enough for Services to stop sending to a pod that is going away.
    DMP_DRAIN_SECONDS: '3',
    ...(postgres
      ? { DMP_DATABASE_SCHEMA: databaseSchema(node.namespace, node.name) }
      : { DMP_DB_PATH: `${DATA_FOLDER}/dmp.db` }),
  };
  const secret = tokenVariables(node);
  if (postgres) secret.push(['DMP_DATABASE_URL', postgres.secretRef]);
  return [
    ...Object.entries(plain).map(([name, value]) => ({ name, value })),
    ...secret.map(([name, secretKeyRef]) => ({ name, valueFrom: { secretKeyRef } })),
  ];
}

function volumes(node: DmpNode, membership: Membership | undefined): Volume[] {
  const { sqlite, ephemeral } = node.spec.storage;
  const { name: secretName, key } = heartbeatKey(node, membership?.signingKey);
  const claim = { claimName: volumeName(node.name) };
  return [
    { name: 'config', configMap: { name: configName(node.name) } },
    { name: 'key', secret: { secretName, items: [{ key, path: KEY_FILE }], defaultMode: 0o440 } },
    ...(sqlite ? [{ name: 'data', persistentVolumeClaim: claim }] : []),
    ...(ephemeral ? [{ name: 'data', emptyDir: {} }] : []),
  ];
}
