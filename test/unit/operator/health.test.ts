import { describe, expect, it } from 'vitest';
import { conditionEvents, nextConditions, stalled } from '../../../operator/plan/conditions.ts';
import { clusterHealth } from '../../../operator/plan/health/cluster.ts';
import { gossipWarning } from '../../../operator/plan/health/federation.ts';
import { asCandidate } from '../../../operator/plan/health/member.ts';
import { diagnose, isBroken, isRolledOut } from '../../../operator/plan/health/node.ts';
import { planSigning } from '../../../operator/plan/signing/signing.ts';
import { formatTime } from '../../../protocol/time.ts';
import {
  CRASHING,
  dmpCluster,
  dmpNode,
  KEY,
  member,
  NEW_CLUSTER_STATE,
  NOW,
  RUNNING,
  STARTING,
} from './fixtures.ts';

const candidates = ['a', 'b'].map((id) => ({
  id,
  endpoints: { http: `http://${id}` },
  listable: true,
}));
const planFor = (spec: object) =>
  planSigning({
    spec: dmpCluster(spec).spec,
    key: KEY,
    secrets: new Map(),
    clusterState: NEW_CLUSTER_STATE,
    candidates,
    nowSeconds: NOW,
  });
const plan = planFor({});
const verdictOn = (members, signing, rest = {}) =>
  clusterHealth({ name: 'mesh', members, signing, nowSeconds: NOW, ...rest });

describe('a cluster', () => {
  it.each([
    ['Serving', member('b')],
    ['NodesNotReady', member('b', STARTING)],
    ['NodesNotReady', { ...member('b'), generation: 2 }],
    ['NodesNotReady', { ...member('b', CRASHING), generation: 2 }],
    ['NodeStalled', member('b', CRASHING)],
    ['CatchingUp', member('c')],
    ['Publishing', member('b', RUNNING, { manifestSeq: NOW - 1 })],
    [
      'ManifestRefused',
      member('b', RUNNING, { manifestSeq: undefined, manifestRefusal: 'foreign' }),
    ],
    [
      'ManifestRefused',
      member('b', RUNNING, { manifestSeq: String(2n ** 63n), manifestRefusal: 'too low' }),
    ],
  ])('is %s (%#)', (reason, second) => {
    expect(verdictOn([member('a'), second], plan).reason).toBe(reason);
  });

  it('is ready only when members serve just the bootstrap records that it asks for', () => {
    const serving = member('a', RUNNING, { bootstrap: [{ domain: 'example.com', seq: NOW }] });
    const asked = planFor({ bootstrap: [{ domain: 'example.com' }] });
    expect(verdictOn([serving], asked).reason).toBe('Serving');
    expect(verdictOn([member('a')], asked).reason).toBe('Publishing');
    expect(verdictOn([serving], plan).reason).toBe('Publishing');
  });

  it('signs its manifest, but stalls, while the key of a bootstrap domain is missing', () => {
    const signingKey = { secretRef: { name: 'absent' } };
    const keyless = planFor({ bootstrap: [{ domain: 'example.com', signingKey }] });
    expect(keyless.clusterState.signed).toEqual(plan.clusterState.signed);
    expect(verdictOn([member('a')], keyless)).toEqual(
      stalled('SecretMissing', 'Secret absent does not exist; create it'),
    );
  });

  it('names the member at which a rollout has halted', () => {
    const rollout = { pending: ['a'] };
    expect(verdictOn([member('a'), member('b')], plan, { rollout }).reason).toBe('RollingOut');
    expect(verdictOn([member('a'), member('b', CRASHING)], plan, { rollout })).toEqual(
      stalled('RolloutHalted', 'The others keep their pods until b is mended: It crashes'),
    );
  });

  it('does not blame a rollout on a stalled member whose pods are healthy', () => {
    const members = [member('a'), member('b', CRASHING, { available: true })];
    expect(verdictOn(members, plan, { rollout: { pending: ['a'] } }).reason).toBe('NodeStalled');
  });

  it('is not ready while a member is leaving', () => {
    const draining = [{ name: 'c', phase: 'WaitingForCaches' }];
    expect(verdictOn([member('a'), member('b')], plan, { draining })).toMatchObject({
      reason: 'ScalingDown',
      message: 'c waits for DNS caches to forget it',
    });
  });

  it('lists only a node that is both ready and caught up', () => {
    const members = [member('a'), member('a', STARTING), member('a', RUNNING, { caughtUp: false })];
    expect(members.map((state) => asCandidate(state).listable)).toEqual([true, false, false]);
  });

  it('must sign above a manifest that a node holds, even one that has expired', () => {
    const lapsed = member('a', RUNNING, { manifestSeq: undefined, expiredManifestSeq: NOW * 1000 });
    expect(asCandidate(lapsed).heldSeq).toBe(BigInt(NOW * 1000));
  });
});

describe('a node', () => {
  const status = { observedGeneration: 2, replicas: 1, updatedReplicas: 1, availableReplicas: 1 };
  const deployment = { metadata: { generation: 2 }, status };

  it('is rolled out only when its one pod is of the current template', () => {
    expect(isRolledOut(deployment)).toBe(true);
    expect(isRolledOut({ ...deployment, metadata: { generation: 3 } })).toBe(false);
    expect(isRolledOut({ ...deployment, status: { ...status, updatedReplicas: 0 } })).toBe(false);
  });

  it('with replicas is rolled out once no old pod is left, and one of the new serves', () => {
    const three = { ...deployment, spec: { replicas: 3 } };
    const counts = { ...status, replicas: 3, updatedReplicas: 3 };
    expect(isRolledOut({ ...three, status: counts })).toBe(true);
    expect(isRolledOut({ ...three, status: { ...counts, replicas: 4 } })).toBe(false);
  });

  it.each([
    [0, 5, CRASHING, true],
    [0, 5, STARTING, false],
    [0, 121, STARTING, true],
    [1, 121, CRASHING, false],
  ])('with %i ready pods after %i s and %o is broken: %s', (readyReplicas, down, why, broken) => {
    const present = { nowSeconds: NOW, steadySeconds: Infinity };
    expect(isBroken({ readyReplicas, downSince: formatTime(NOW - down) }, why, present)).toBe(
      broken,
    );
  });

  const container = (state: object, lastState = {}) => ({
    containerStatuses: [
      {
        name: 'node',
        image: 'dmp:1',
        imageID: '',
        ready: false,
        restartCount: 0,
        state,
        lastState,
      },
    ],
  });

  it.each([
    ['Starting', container({ waiting: { reason: 'ContainerCreating' } })],
    ['ImageUnavailable', container({ waiting: { reason: 'ImagePullBackOff' } })],
    ['PodRefused', container({ waiting: { reason: 'CreateContainerConfigError' } })],
    ['Crashing', container({ waiting: { reason: 'CrashLoopBackOff' } })],
    ['Crashing', container({ terminated: { exitCode: 1 } })],
    ['Crashing', container({ running: {} }, { terminated: { exitCode: 1 } })],
    ['Unschedulable', { conditions: [{ type: 'PodScheduled', status: 'False' }] }],
  ])('is %s (%#)', (reason, podStatus) => {
    expect(diagnose(deployment, [{ metadata: { name: 'p' }, status: podStatus }]).reason).toBe(
      reason,
    );
  });

  const faultOf = (status: object) => diagnose(deployment, [{ metadata: { name: 'p' }, status }]);
  const [crashing] = container({ waiting: { reason: 'CrashLoopBackOff' } }).containerStatuses;
  const [healthy] = container({ running: {} }).containerStatuses;

  it.each([
    ['node', { containerStatuses: [{ ...healthy, name: 'istio-proxy' }, crashing] }],
    ['node', { containerStatuses: [{ ...crashing, name: 'istio-proxy' }, crashing] }],
    ['proxy', { containerStatuses: [healthy, { ...crashing, name: 'proxy' }] }],
    ['setup', { initContainerStatuses: [{ ...crashing, name: 'setup' }] }],
  ])('names the container %s as the one that crashes (%#)', (name, status) => {
    expect(faultOf(status)).toMatchObject({
      reason: 'Crashing',
      message: expect.stringContaining(`kubectl logs p -c ${name}`),
    });
  });

  it('names an OOM kill', () => {
    const killed = container(
      { running: {} },
      { terminated: { exitCode: 137, reason: 'OOMKilled' } },
    );
    expect(faultOf(killed)).toEqual(
      stalled('Crashing', 'The node ran out of memory (OOMKilled); raise resources.limits.memory'),
    );
  });

  it.each([
    { exitCode: 255, reason: 'Unknown' },
    { exitCode: 137, reason: 'ContainerStatusUnknown' },
    { exitCode: 0, reason: 'Completed' },
  ])('is only starting after a reboot that left %j', (terminated) => {
    expect(faultOf(container({ running: {} }, { terminated })).reason).toBe('Starting');
    expect(faultOf(container({ terminated })).reason).toBe('Starting');
  });

  it.each([
    [NOW - 1, 'Crashing'],
    [NOW + 3600, 'Starting'],
  ])('blames an exit only if it has not been ready since (%#)', (unreadySince, reason) => {
    const run = container(
      { running: { startedAt: formatTime(NOW) } },
      { terminated: { exitCode: 1 } },
    );
    const ready = { type: 'Ready', status: 'False', lastTransitionTime: formatTime(unreadySince) };
    expect(faultOf({ ...run, conditions: [ready] }).reason).toBe(reason);
  });

  it('passes on why no pod may be created', () => {
    const conditions = [{ type: 'ReplicaFailure', status: 'True', message: 'exceeded quota' }];
    expect(diagnose({ metadata: {}, status: { conditions } }, [])).toEqual(
      stalled('PodRefused', 'exceeded quota'),
    );
  });

  it.each([
    [{ enabled: false, seeds: [] }, undefined, undefined],
    [{ enabled: false, seeds: ['http://mesh-0'] }, undefined, 'HeartbeatOff'],
    [
      { enabled: true, seeds: ['http://mesh-0', 'http://a.b.svc', 'http://10.1.2.3'] },
      undefined,
      undefined,
    ],
    [{ enabled: true, seeds: ['https://seed.example.org'] }, undefined, 'InternalEndpoint'],
    [{ enabled: true, seeds: ['example.org'] }, undefined, 'InternalEndpoint'],
    [{ enabled: true, seeds: ['https://seed.example.org'] }, 'https://example.com', undefined],
  ])('with heartbeat %j and endpoint %s is warned of %s', (heartbeat, http, reason) => {
    expect(gossipWarning(dmpNode({ heartbeat, endpoints: { http } }).spec)?.reason).toBe(reason);
  });
});

describe('conditions', () => {
  const starting = nextConditions([], { health: STARTING }, 1, NOW);

  it('stay exactly the same while nothing changes, and announce nothing', () => {
    const later = nextConditions(starting, { health: STARTING }, 1, NOW + 60);
    expect(later).toEqual(starting);
    expect(conditionEvents(starting, later)).toEqual([]);
  });

  it('move the time only with the status, and hold only what is true', () => {
    const crashing = nextConditions(starting, { health: CRASHING }, 2, NOW + 60);
    expect(crashing).toMatchObject([
      {
        type: 'Ready',
        status: 'False',
        observedGeneration: 2,
        lastTransitionTime: '2027-01-15T08:00:00Z',
      },
      { type: 'Stalled', status: 'True', lastTransitionTime: '2027-01-15T08:01:00Z' },
    ]);
    expect(conditionEvents(starting, crashing)).toEqual([
      { type: 'Warning', reason: 'Crashing', message: 'It crashes' },
    ]);
  });

  it('quote others at a bounded length, and only what can be printed', () => {
    const health = stalled('ApiRefused', `a\x7f\ud800\n${'b'.repeat(100_000)}`);
    expect(nextConditions([], { health }, 1, NOW)[0].message).toBe(`a   ${'b'.repeat(4092)}`);
  });

  it('can be ready with a warning', () => {
    const warning = { reason: 'HeartbeatOff', message: '' };
    const next = nextConditions(
      starting,
      { health: RUNNING, extra: { GossipLimited: warning } },
      1,
      NOW,
    );
    expect(conditionEvents(starting, next)).toMatchObject([
      { type: 'Normal', reason: 'Running' },
      { type: 'Warning', reason: 'HeartbeatOff' },
    ]);
  });
});
