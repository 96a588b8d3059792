// Where the values of a pod's variables and files come from.
import type { ConfigMap } from '../../../operator/api/builtin.ts';
import { type Api, corePath, type LivePod } from './api.ts';
import { NODE_ADDRESS } from './settings.ts';

export type DataKind = 'secrets' | 'configmaps';

export async function readEntries(
  api: Api,
  namespace: string,
  kind: DataKind,
  name = '',
): Promise<Map<string, Buffer>> {
  const path = corePath(namespace, kind, name);
  const { data = {} } = await api.call<Pick<ConfigMap, 'data'>>({ method: 'GET', path });
  const encoding = kind === 'secrets' ? 'base64' : 'utf8';
  return new Map(Object.entries(data).map(([key, text]) => [key, Buffer.from(text, encoding)]));
}

export function entry(entries: Map<string, Buffer>, key: string): Buffer {
  const value = entries.get(key);
  if (!value) throw new Error(`couldn't find key ${key}`);
  return value;
}

export async function readEntry(
  api: Api,
  namespace: string,
  kind: DataKind,
  { name, key }: { name?: string; key: string },
): Promise<string> {
  return entry(await readEntries(api, namespace, kind, name), key).toString();
}

export function podField({ metadata, spec }: LivePod, address: string, path = ''): string {
  const fields: Record<string, string | undefined> = {
    'metadata.name': metadata.name,
    'metadata.namespace': metadata.namespace,
    'metadata.uid': metadata.uid,
    'spec.nodeName': spec?.nodeName,
    'status.hostIP': NODE_ADDRESS,
    'status.podIP': address,
  };
  const value = fields[path];
  if (value === undefined) throw new Error(`the local cluster does not support field "${path}"`);
  return value;
}

/** A token of the pod's own service account, which is void once the pod is gone. */
export async function accountToken(api: Api, { metadata, spec }: LivePod): Promise<string> {
  const { namespace, name, uid } = metadata;
  const path = `${corePath(namespace, 'serviceaccounts', spec?.serviceAccountName ?? '')}/token`;
  const body = { spec: { boundObjectRef: { apiVersion: 'v1', kind: 'Pod', name, uid } } };
  const { status } = await api.call<{ status: { token: string } }>({ method: 'POST', path, body });
  return status.token;
}
