// A container's spec becomes a command line. The process shares the machine's files and the
// cluster's one network device, so mount paths and wildcard addresses are rewritten for it.
import { existsSync, writeFileSync } from 'node:fs';
import { basename, dirname } from 'node:path';
import type { Container, EnvVar } from '../../../operator/api/builtin.ts';
import { messageOf } from '../../../protocol/parsed.ts';
import type { Api, LivePod } from './api.ts';
import { podFolder, STATE } from './settings.ts';
import { podField, readEntry } from './sources.ts';

const ACCOUNT_FOLDER = '/var/run/secrets/kubernetes.io/serviceaccount';
const WILDCARDS = ['::', '0.0.0.0'];

export interface Launch {
  container: Container;
  program: string;
  args: string[];
  env: Record<string, string>;
}

export class NotStartable extends Error {
  /** The kubelet's word for the fault. */
  readonly reason: string;

  constructor(reason: string, message: string) {
    super(message);
    this.reason = reason;
  }
}

/** `folders` holds the real folder of each volume, by name. */
export async function prepareLaunch(
  api: Api,
  pod: LivePod,
  address: string,
  folders: Map<string, string>,
): Promise<Launch> {
  const container = supportedContainer(pod);
  // A colon would split the folder's name in PATH.
  const programs = `${STATE}/images/${basename(container.image ?? '').replace(':', '-')}/bin`;
  if (!existsSync(programs)) {
    throw new NotStartable('ErrImagePull', 'only what `make deploy` has loaded can run here');
  }

  const { namespace, uid } = pod.metadata;
  const env: Record<string, string> = {
    PATH: `${programs}:${dirname(process.execPath)}:/usr/bin:/bin`,
    // The resolver reads this in place of the search line in resolv.conf.
    LOCALDOMAIN: `${namespace}.svc.cluster.local svc.cluster.local cluster.local`,
  };
  const localize = (text: string): string => {
    const value = text.replace(/\$\((\w+)\)/g, (whole, name: string) => env[name] ?? whole);
    return WILDCARDS.includes(value) ? address : realPath(value, container, folders);
  };
  for (const variable of container.env ?? []) {
    env[variable.name] = variable.valueFrom
      ? await referencedValue(api, pod, address, variable)
      : localize(variable.value ?? '');
  }

  const account = realPath(ACCOUNT_FOLDER, container, folders);
  if (account !== ACCOUNT_FOLDER) {
    env.KUBECONFIG = `${podFolder(uid)}/kubeconfig`;
    writeFileSync(env.KUBECONFIG, JSON.stringify(kubeconfig(account)));
  }
  // For ../exec.
  const lines = Object.entries(env).map(([name, value]) => `${name}=${value}\0`);
  writeFileSync(`${podFolder(uid)}/environment`, lines.join(''));

  return { container, program: `${programs}/dmp`, args: (container.args ?? []).map(localize), env };
}

/** Refuses what would otherwise be ignored, so that no test passes on a pod that did not run. */
function supportedContainer({ spec }: LivePod): Container {
  const [container, second] = spec?.containers ?? [];
  const probes = [container?.startupProbe, container?.readinessProbe, container?.livenessProbe];
  const unsupported = Object.entries({
    'a second container': second ?? spec?.initContainers,
    'a restartPolicy other than Always': spec?.restartPolicy !== 'Always',
    'a probe other than httpGet': probes.some((probe) => probe && !probe.httpGet),
    command: container?.command,
    envFrom: container?.envFrom,
    lifecycle: container?.lifecycle,
    subPath: container?.volumeMounts?.some(({ subPath }) => subPath),
  }).find(([, used]) => used);
  if (container && !unsupported) return container;
  const message = `the local cluster does not support ${unsupported?.[0] ?? 'an empty pod'}`;
  throw new NotStartable('CreateContainerConfigError', message);
}

async function referencedValue(
  api: Api,
  pod: LivePod,
  address: string,
  { name, valueFrom = {} }: EnvVar,
): Promise<string> {
  const { secretKeyRef, configMapKeyRef, fieldRef } = valueFrom;
  const { namespace } = pod.metadata;
  try {
    if (secretKeyRef) return await readEntry(api, namespace, 'secrets', secretKeyRef);
    if (configMapKeyRef) return await readEntry(api, namespace, 'configmaps', configMapKeyRef);
    return podField(pod, address, fieldRef?.fieldPath);
  } catch (error) {
    throw new NotStartable('CreateContainerConfigError', `${name}: ${messageOf(error)}`);
  }
}

function realPath(path: string, container: Container, folders: Map<string, string>): string {
  const mount = container.volumeMounts?.find(({ mountPath }) =>
    `${path}/`.startsWith(`${mountPath}/`),
  );
  const folder = mount && folders.get(mount.name);
  return folder ? folder + path.slice(mount.mountPath.length) : path;
}

/** What a client in a real pod works out from the same files at their fixed path. */
function kubeconfig(account: string): object {
  const server = 'https://kubernetes.default.svc';
  const provider = { name: 'tokenFile', config: { tokenFile: `${account}/token` } };
  return {
    'current-context': 'pod',
    contexts: [{ name: 'pod', context: { cluster: 'pod', user: 'pod' } }],
    clusters: [{ name: 'pod', cluster: { server, 'certificate-authority': `${account}/ca.crt` } }],
    users: [{ name: 'pod', user: { 'auth-provider': provider } }],
  };
}
