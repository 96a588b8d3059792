import type { ObjectCache } from '../../../operator/kube/cache.ts';
import type { Api, LivePod } from './api.ts';
import { PodRunner } from './pod-runner.ts';
import { log, NODE_NAME } from './settings.ts';

/** Gives each pod that is bound to our node an address and a runner. */
export function runPods(api: Api, pods: ObjectCache<LivePod>): void {
  const runners = new Map<string, PodRunner>();
  let started = 0;

  pods.onChange((key, before, pod) => {
    if (before && before.metadata.uid !== pod?.metadata.uid) {
      runners.get(before.metadata.uid)?.kill();
      runners.delete(before.metadata.uid);
    }
    if (pod?.spec?.nodeName !== NODE_NAME) return;

    let runner = runners.get(pod.metadata.uid);
    if (!runner) {
      runner = new PodRunner(api, pod, podAddress(started++));
      runners.set(pod.metadata.uid, runner);
      runner.run().catch((err: unknown) => log.error({ ...key, err }, 'pod abandoned'));
    }
    runner.update(pod);
  });
}

/** The whole of 10.244.0.0/16 is on the loopback device, and 10.244.0.x is the node's own. */
function podAddress(number: number): string {
  return `10.244.${1 + (Math.floor(number / 250) % 250)}.${1 + (number % 250)}`;
}
