import { beforeAll } from 'vitest';
import { eventually, operator, sum } from './fleet.ts';
import { borrowRelease } from './release.ts';

/** For the rest of a test file. */
export function withTwoOperators() {
  const release = borrowRelease();
  beforeAll(() => release.upgrade({ replicas: 2 }));
  return release;
}

/** Gives it no time to release its lease, and waits until another has taken that. */
export async function killLeader() {
  const holder = async () => (await operator.get('lease/dmp-operator')).spec.holderIdentity ?? '';
  const before = await holder();
  for (const name of await operator.names('pods')) {
    const path = `/api/v1/namespaces/${operator.name}/pods/${name}:8080/proxy/metrics`;
    const metrics = await operator.kubectl('get', '--raw', path).catch(() => '');
    if (sum(metrics, /^dmp_operator_leader /) === 1) {
      await operator.kubectl('delete', 'pod', name, '--force', '--grace-period=0');
      break;
    }
  }
  await eventually(async () => ['', before].includes(await holder())).toBe(false);
}
