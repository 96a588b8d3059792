import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, mkdirSync, openSync, rmSync } from 'node:fs';
import { constants } from 'node:os';
import { isDeepStrictEqual } from 'node:util';
import { CONFLICT, hasStatus, NOT_FOUND } from '../../../operator/kube/errors.ts';
import { systemClock as clock } from '../../../protocol/clock.ts';
import { messageOf } from '../../../protocol/parsed.ts';
import { type Api, corePath, type LivePod } from './api.ts';
import { type Launch, NotStartable, prepareLaunch } from './launch.ts';
import { probe } from './probes.ts';
import { log, podFolder } from './settings.ts';
import { PodStatus } from './status.ts';
import { Volumes } from './volumes.ts';

const RETRY_MS = 2000;
// These three are the kubelet's defaults.
const REFRESH_MS = 60_000;
const FIRST_BACKOFF_MS = 10_000;
const LAST_BACKOFF_MS = 300_000;

/** Keeps one pod's process running, from its binding to its deletion. */
export class PodRunner {
  readonly #api: Api;
  readonly #address: string;
  readonly #folder: string;
  readonly #status: PodStatus;
  readonly #volumes: Volumes;
  readonly #deleted = new AbortController();
  #pod: LivePod;
  #process: { stop(): void; kill(): void } | undefined;

  constructor(api: Api, pod: LivePod, address: string) {
    this.#api = api;
    this.#pod = pod;
    this.#address = address;
    this.#folder = podFolder(pod.metadata.uid);
    this.#status = new PodStatus(api, pod, address);
    this.#volumes = new Volumes(api, pod, address);
  }

  async run(): Promise<void> {
    const { signal } = this.#deleted;
    mkdirSync(this.#folder, { recursive: true });
    // Files lag as they do under a kubelet, so that a test notices if the operator does not nudge.
    const refreshing = setInterval(() => this.#refresh(), REFRESH_MS);
    this.#status.waiting('ContainerCreating');

    for (let exits = 0; !signal.aborted; exits++) {
      if (exits > 1) {
        const delay = Math.min(FIRST_BACKOFF_MS * 2 ** (exits - 2), LAST_BACKOFF_MS);
        this.#status.waiting('CrashLoopBackOff', `back-off ${delay / 1000}s`);
        await clock.sleep(delay, signal);
      }
      const launch = await this.#prepare();
      if (launch) await this.#runOnce(launch);
    }

    clearInterval(refreshing);
    await this.#status.finish();
    await this.#remove();
  }

  update(pod: LivePod): void {
    const nudged = !isDeepStrictEqual(pod.metadata.annotations, this.#pod.metadata.annotations);
    this.#pod = pod;
    if (pod.metadata.deletionTimestamp) {
      this.#deleted.abort();
      this.#process?.stop();
    } else if (nudged) {
      this.#refresh();
    }
  }

  /** For a pod that was deleted by force. */
  kill(): void {
    this.#deleted.abort();
    this.#process?.kill();
  }

  /** Waits for whatever the pod lacks. Gives nothing if it is deleted first. */
  async #prepare(): Promise<Launch | undefined> {
    const { signal } = this.#deleted;
    const deleted = (): boolean => signal.aborted;
    while (!deleted()) {
      try {
        const folders = await this.#volumes.write();
        const launch = await prepareLaunch(this.#api, this.#pod, this.#address, folders);
        return deleted() ? undefined : launch;
      } catch (error) {
        const reason = error instanceof NotStartable ? error.reason : 'ContainerCreating';
        this.#status.waiting(reason, messageOf(error));
        await clock.sleep(RETRY_MS, signal);
      }
    }
    return undefined;
  }

  async #runOnce({ container, program, args, env }: Launch): Promise<void> {
    const output = openSync(`${this.#folder}/log`, 'w');
    const child = spawn(program, args, { env, cwd: '/', stdio: ['ignore', output, output] });
    closeSync(output);

    const graceMs = (this.#pod.spec?.terminationGracePeriodSeconds ?? 0) * 1000;
    const kill = (): void => void child.kill('SIGKILL');
    const stop = (): void => {
      if (child.killed) return;
      child.kill('SIGTERM');
      setTimeout(kill, graceMs);
    };
    this.#process = { stop, kill };
    this.#status.running();

    const exited = new AbortController();
    const onReady = (ready: boolean): void => this.#status.ready(ready);
    void probe(container, this.#address, { onReady, onDead: stop }, exited.signal);
    const [code, signal] = (await once(child, 'exit')) as [number | null, NodeJS.Signals];
    exited.abort();
    this.#status.exited(code ?? 128 + constants.signals[signal]);
  }

  #refresh(): void {
    const { name } = this.#pod.metadata;
    this.#volumes.write().catch((err: unknown) => log.warn({ name, err }, 'files not refreshed'));
  }

  async #remove(): Promise<void> {
    const { namespace, name, uid } = this.#pod.metadata;
    const body = { gracePeriodSeconds: 0, preconditions: { uid } };
    try {
      await this.#api.call({ method: 'DELETE', path: corePath(namespace, 'pods', name), body });
    } catch (error) {
      if (!hasStatus(error, NOT_FOUND, CONFLICT)) throw error;
    }
    rmSync(this.#folder, { recursive: true, force: true });
  }
}
