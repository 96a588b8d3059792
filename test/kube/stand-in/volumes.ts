import type { V1KeyToPath, V1PersistentVolume, V1VolumeProjection } from '@kubernetes/client-node';
import * as fs from 'node:fs';
import { basename, dirname } from 'node:path';
import type { PersistentVolumeClaim, Volume } from '../../../operator/api/builtin.ts';
import { type Api, corePath, type LivePod } from './api.ts';
import { podFolder } from './settings.ts';
import { accountToken, type DataKind, entry, podField, readEntries } from './sources.ts';

type File = [path: string, content: Buffer | string];

/** One pod's volumes, as folders. */
export class Volumes {
  readonly #api: Api;
  readonly #pod: LivePod;
  readonly #address: string;
  #writing: Promise<unknown> = Promise.resolve();

  constructor(api: Api, pod: LivePod, address: string) {
    this.#api = api;
    this.#pod = pod;
    this.#address = address;
  }

  /** Makes or refreshes them all, and gives each one's folder by name. */
  write(): Promise<Map<string, string>> {
    // One at a time, so that older content never lands on newer.
    const written = this.#writing.then(async () => {
      const folders = new Map<string, string>();
      for (const volume of this.#pod.spec?.volumes ?? []) {
        folders.set(volume.name, await this.#writeOne(volume));
      }
      return folders;
    });
    this.#writing = written.catch(() => undefined);
    return written;
  }

  async #writeOne(volume: Volume): Promise<string> {
    const { name, persistentVolumeClaim, emptyDir, configMap, secret, projected } = volume;
    if (persistentVolumeClaim) return this.#claimedFolder(persistentVolumeClaim.claimName);

    const folder = `${podFolder(this.#pod.metadata.uid)}/volumes/${name}`;
    fs.mkdirSync(folder, { recursive: true });
    if (emptyDir) return folder;

    const sources = projected?.sources ?? [
      { configMap, secret: secret && { name: secret.secretName, items: secret.items } },
    ];
    const files = await Promise.all(sources.map((source) => this.#files(source)));
    swapIn(folder, files.flat(), (configMap ?? secret ?? projected)?.defaultMode);
    return folder;
  }

  async #claimedFolder(name: string): Promise<string> {
    const claimPath = corePath(this.#pod.metadata.namespace, 'persistentvolumeclaims', name);
    const claim = await this.#api.call<PersistentVolumeClaim>({ method: 'GET', path: claimPath });
    const path = `/api/v1/persistentvolumes/${claim.spec?.volumeName ?? ''}`;
    const { spec } = await this.#api.call<V1PersistentVolume>({ method: 'GET', path });
    if (!spec?.hostPath) throw new Error(`claim ${name} is not bound to a hostPath volume`);
    return spec.hostPath.path;
  }

  async #files(source: V1VolumeProjection): Promise<File[]> {
    const { configMap, secret, serviceAccountToken: token, downwardAPI } = source;
    if (configMap) return this.#entries('configmaps', configMap);
    if (secret) return this.#entries('secrets', secret);
    if (token) return [[token.path, await accountToken(this.#api, this.#pod)]];
    if (!downwardAPI?.items) throw new Error('the local cluster does not support such a volume');
    return downwardAPI.items.map(({ path, fieldRef }) => [
      path,
      podField(this.#pod, this.#address, fieldRef?.fieldPath),
    ]);
  }

  async #entries(
    kind: DataKind,
    { name, items }: { name?: string; items?: V1KeyToPath[] },
  ): Promise<File[]> {
    const entries = await readEntries(this.#api, this.#pod.metadata.namespace, kind, name);
    return items?.map(({ key, path }) => [path, entry(entries, key)]) ?? [...entries];
  }
}

/** The kubelet's layout: each file is a link through `..data`, which is replaced in one step. */
function swapIn(folder: string, files: File[], mode: number | undefined): void {
  const version = fs.mkdtempSync(`${folder}/..`);
  for (const [path, content] of files) {
    fs.mkdirSync(dirname(`${version}/${path}`), { recursive: true });
    fs.writeFileSync(`${version}/${path}`, content, { mode });
  }
  fs.symlinkSync(basename(version), `${folder}/..next`);
  fs.renameSync(`${folder}/..next`, `${folder}/..data`);

  const names = fs.readdirSync(version);
  const present = fs.readdirSync(folder);
  for (const name of names.filter((name) => !present.includes(name))) {
    fs.symlinkSync(`..data/${name}`, `${folder}/${name}`);
  }
  const kept = [...names, '..data', basename(version)];
  for (const name of present.filter((name) => !kept.includes(name))) {
    fs.rmSync(`${folder}/${name}`, { recursive: true, force: true });
  }
}
