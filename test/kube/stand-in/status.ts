import type { Pod } from '../../../operator/api/builtin.ts';
import { CONFLICT, hasStatus, NOT_FOUND } from '../../../operator/kube/errors.ts';
import { type Api, corePath, type LivePod } from './api.ts';
import { log, NODE_ADDRESS } from './settings.ts';

type Status = NonNullable<Pod['status']>;
type State = NonNullable<NonNullable<Status['containerStatuses']>[number]['state']>;

const now = (): string => new Date().toISOString();

/** What has happened to a pod's process, written to the API server in order. */
export class PodStatus {
  readonly #api: Api;
  readonly #pod: LivePod;
  readonly #address: string;
  readonly #startTime = now();
  #phase = 'Pending';
  #state: State = {};
  #lastState: State = {};
  #starts = 0;
  #ready = { is: false, since: now() };
  #writing = Promise.resolve();

  constructor(api: Api, pod: LivePod, address: string) {
    this.#api = api;
    this.#pod = pod;
    this.#address = address;
  }

  waiting(reason: string, message?: string): void {
    this.#enter({ waiting: { reason, message } });
  }

  running(): void {
    this.#phase = 'Running';
    this.#starts += 1;
    this.#enter({ running: { startedAt: now() } });
  }

  ready(is: boolean): void {
    if (is !== this.#ready.is) this.#ready = { is, since: now() };
    this.#write();
  }

  exited(exitCode: number): void {
    const reason = exitCode === 0 ? 'Completed' : 'Error';
    const startedAt = this.#state.running?.startedAt;
    if (this.#ready.is) this.#ready = { is: false, since: now() };
    this.#enter({ terminated: { exitCode, reason, startedAt, finishedAt: now() } });
  }

  finish(): Promise<void> {
    this.#phase = this.#state.terminated?.exitCode === 0 ? 'Succeeded' : 'Failed';
    this.#write();
    return this.#writing;
  }

  #enter(state: State): void {
    if (this.#state.terminated) this.#lastState = this.#state;
    this.#state = state;
    this.#write();
  }

  #write(): void {
    const { namespace, name, uid } = this.#pod.metadata;
    const path = `${corePath(namespace, 'pods', name)}/status`;
    const body = { metadata: { uid }, status: this.#status() };
    // This kind of patch keeps the scheduler's condition.
    const contentType = 'application/strategic-merge-patch+json';
    this.#writing = this.#writing.then(async () => {
      try {
        await this.#api.call({ method: 'PATCH', path, body, contentType });
      } catch (err) {
        if (!hasStatus(err, NOT_FOUND, CONFLICT)) log.error({ name, err }, 'status not written');
      }
    });
  }

  #status(): Status {
    const { name = '', image = '' } = this.#pod.spec?.containers[0] ?? {};
    const readiness = {
      status: this.#ready.is ? 'True' : 'False',
      lastTransitionTime: this.#ready.since,
    };
    return {
      phase: this.#phase,
      startTime: this.#startTime,
      hostIP: NODE_ADDRESS,
      podIP: this.#address,
      podIPs: [{ ip: this.#address }],
      conditions: ['ContainersReady', 'Ready'].map((type) => ({ type, ...readiness })),
      containerStatuses: [
        {
          name,
          image,
          imageID: image,
          ready: this.#ready.is,
          restartCount: Math.max(this.#starts - 1, 0),
          state: this.#state,
          lastState: this.#lastState,
        },
      ],
    };
  }
}
