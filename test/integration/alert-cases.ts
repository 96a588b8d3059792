// Series in promtool's notation, with one sample a minute from the time 0.
type Series = Record<string, string>;

export interface AlertCase {
  alert: string;
  series: Series;
  /** The minute at which it starts to fire. */
  firesAt: number;
  labels: Record<string, string>;
  description: string;
  /** Near misses, in which it must never fire. */
  quiet: Record<string, Series>;
}

export const MINUTES = 120;
const always = (value: number) => `${value}x${MINUTES}`;
const rising = (step: number) => `0+${step}x${MINUTES}`;

const CLUSTER = { namespace: 'mail', dmp_mesh_cluster: 'mesh' };
const NODE = { ...CLUSTER, dmp_mesh_node: 'mesh-0' };
const STANDALONE = { dmp_mesh_cluster: '' };
const REPLICA = { pod: 'second' };
const SIBLING = { dmp_mesh_node: 'mesh-1' };

function series(name: string, values: string | number, labels: object): Series {
  const pairs = Object.entries(labels).filter(([, value]) => value !== '');
  const selector = pairs.map(([label, value]) => `${label}="${value}"`).join(',');
  return { [`${name}{${selector}}`]: typeof values === 'number' ? always(values) : values };
}

const node = (name: string, values: string | number, labels = {}) =>
  series(name, values, { ...NODE, app_kubernetes_io_name: 'dmp-node', pod: 'first', ...labels });

/** From the leader and from a standby. */
const operators = (name: string, values: string | number, labels = {}) => ({
  ...series(`dmp_operator_${name}`, values, { ...labels, pod: 'first' }),
  ...series(`dmp_operator_${name}`, values, { ...labels, ...REPLICA }),
});

const seq = (values: string | number, labels = {}) =>
  node('dmp_cluster_manifest_seq', values, labels);
const expiry = (values: string | number, labels = {}) =>
  node('dmp_cluster_manifest_expiry_timestamp_seconds', values, labels);
const members = (listed: number, down: string | number) => ({
  ...operators('cluster_nodes', listed, { ...CLUSTER, state: 'listed' }),
  ...operators('cluster_nodes', down, { ...CLUSTER, state: 'down' }),
});
const GOSSIPING = node('dmp_seen_store_limit_rows', 1000);
const HEARTBEATS_OFF = node('dmp_seen_store_limit_rows', 0);
const rounds = (values: string | number, labels = {}) =>
  node('dmp_gossip_round_duration_seconds_count', values, labels);
const contacts = (name: string, active: number, dead: number) => ({
  ...node(name, active, { state: 'active' }),
  ...node(name, dead, { state: 'dead' }),
});
const discovery = (source: string, values: string | number, labels = {}) =>
  node('dmp_discovery_up', values, { source, ...labels });
const lag = (seconds: number, leader: number) => ({
  ...node('dmp_sync_lag_seconds', seconds, { peer: 'mesh-1' }),
  ...node('dmp_worker_leader', leader),
});
const LEADING = node('dmp_worker_leader', 1);
const towards = (peer: string, name: string, values: string | number, labels = {}) =>
  node(name, values, { peer, ...labels });
const credentialsLag = (seconds: number) =>
  towards('mesh-1', 'dmp_sync_credentials_lag_seconds', seconds);
const failing = (values: string | number) => towards('mesh-1', 'dmp_sync_failing', values);
const offsets = (first: string | number, second: string | number, labels = {}) => ({
  ...towards('mesh-1', 'dmp_clock_offset_seconds', first, labels),
  ...towards('mesh-2', 'dmp_clock_offset_seconds', second, labels),
});
const startedAt = (values: string | number) => node('process_start_time_seconds', values);
const LONG_RUNNING = startedAt(-86_400);
const store = (bytes: number) => ({
  ...node('dmp_record_bytes', bytes),
  ...node('dmp_record_limit_bytes', 100),
});
const counters = (name: string, label: string, steps: Record<string, number>): Series =>
  Object.assign(
    {},
    ...Object.entries(steps).map(([value, step]) => node(name, rising(step), { [label]: value })),
  );
const sent = (steps: Record<string, number>) =>
  counters('dmp_heartbeats_sent_total', 'result', steps);
const queries = (steps: Record<string, number>) =>
  counters('dmp_dns_queries_total', 'outcome', steps);
const contact = (values: string | number, kind: string) =>
  operators('watch_last_contact_timestamp_seconds', values, { kind, scope: 'mail' });
const condition = (type: string, reason: string, values: string | number) =>
  operators('condition', values, { kind: 'DmpCluster', ...CLUSTER, type, reason });

/** One step in each round of the minimal profile. */
const everyQuarterHour = (...totals: number[]) => totals.map((total) => `${total}x14`).join(' ');
const STEADY = everyQuarterHour(0, 1, 2, 3, 4, 5, 6, 7, 8);
const fraud = (values: string | number) => node('dmp_fraud_alerts', values, { role: 'seed' });
const mismatches = (role: string) => node('dmp_policy_mismatches', 1, { role });
const refusals = (values: string | number) =>
  node('dmp_policy_refusals_total', values, { reason: 'policy-differs' });
const awaiting = (reason: string, labels: object, values: string | number = 1) =>
  operators('condition', values, {
    kind: 'DmpNode',
    type: 'AwaitingCertificate',
    reason,
    ...labels,
  });
const certified = (labels: object) =>
  operators('certificate_expiry_timestamp_seconds', 87_000, labels);
const expiring = (labels: object) => ({
  ...certified(labels),
  ...awaiting('CertificateExpiring', labels),
});
const LONE = { namespace: 'mail', dmp_mesh_node: 'solo' };
const tierLag = (values: string | number) =>
  node('dmp_tier_lag_seconds', values, { direction: 'up' });
const mirror = (bytes: number) => ({
  ...node('dmp_tier_mirror_bytes', bytes),
  ...node('dmp_tier_mirror_limit_bytes', 100),
});

/** The cases of an alert on a counter, which may rise before it is first scraped. */
function eventCases(
  expected: Pick<AlertCase, 'alert' | 'labels' | 'description'>,
  counter: (values: string | number) => Series,
  quiet: AlertCase['quiet'] = {},
): AlertCase[] {
  const whileRunning = { ...counter('0x9 3x110'), ...LONG_RUNNING };
  const beforeFirstScrape = { ...counter('_x10 3x110'), ...startedAt('_x10 590x110') };
  const againAfterRestart = { ...counter(3), ...startedAt('-86400x9 590x110') };
  const nearMisses = {
    'a clean start': { ...counter(0), ...startedAt(0) },
    'a count from long ago, first scraped now': { ...counter(3), ...LONG_RUNNING },
    ...quiet,
  };
  return [
    { ...expected, series: whileRunning, firesAt: 11, quiet: nearMisses },
    { ...expected, series: beforeFirstScrape, firesAt: 11, quiet: {} },
    { ...expected, series: againAfterRestart, firesAt: 11, quiet: {} },
  ];
}

export const ALERT_CASES: AlertCase[] = [
  {
    alert: 'DmpManifestNearExpiry',
    series: { ...seq(0), ...expiry(7200) },
    firesAt: 96,
    labels: NODE,
    description: 'The manifest on mail/mesh-0 expires in 24m 0s.',
    quiet: {
      'a short life, renewed at half': {
        ...seq('0x29 1800x29 3600x29 5400x30'),
        ...expiry('3600x29 5400x29 7200x29 9000x30'),
      },
      'no manifest': { ...seq(0), ...expiry(0) },
      'a seq that is no time, and two days left': { ...seq(1e15), ...expiry(172_800) },
    },
  },
  {
    alert: 'DmpManifestNearExpiry',
    series: { ...seq(1e15), ...expiry(86_400) },
    firesAt: 6,
    labels: NODE,
    description: 'The manifest on mail/mesh-0 expires in 23h 54m 0s.',
    quiet: {},
  },
  {
    alert: 'DmpManifestMissing',
    series: expiry(0),
    firesAt: 10,
    labels: NODE,
    description: 'The manifest on mail/mesh-0 has expired, or it never had one.',
    quiet: {
      'a new member': expiry('0x5 9000x115'),
      'a node of no cluster': expiry(0, STANDALONE),
    },
  },
  {
    alert: 'DmpManifestMissing',
    series: expiry('600x9 0x110', STANDALONE),
    firesAt: 20,
    labels: { namespace: 'mail', dmp_mesh_node: 'mesh-0' },
    description: 'The manifest on mail/mesh-0 has expired, or it never had one.',
    quiet: {},
  },
  {
    alert: 'DmpManifestDiverged',
    series: { ...seq(5), ...seq(6, SIBLING) },
    firesAt: 10,
    labels: CLUSTER,
    description: 'The members of mail/mesh are not all on the same seq.',
    quiet: {
      'a new manifest that spreads': { ...seq('5x3 6x117'), ...seq(6, SIBLING) },
      'two clusters': { ...seq(5), ...seq(6, { ...SIBLING, dmp_mesh_cluster: 'other' }) },
      'two nodes of no cluster': {
        ...seq(5, STANDALONE),
        ...seq(6, { ...SIBLING, ...STANDALONE }),
      },
    },
  },
  {
    alert: 'DmpQuorumAtRisk',
    series: members(3, 1),
    firesAt: 3,
    labels: CLUSTER,
    description: 'mail/mesh has 1 of its listed members down, and none to spare.',
    quiet: {
      'one of five down': members(5, 1),
      'a cluster of one': members(1, 0),
      'a restart': members(3, '1 1 0x118'),
    },
  },
  {
    alert: 'DmpQuorumLost',
    series: members(3, 2),
    firesAt: 1,
    labels: CLUSTER,
    description:
      'mail/mesh has 2 of its listed members down, which leaves fewer than a write needs.',
    quiet: { 'two of four down': members(4, 2), 'one of three down': members(3, 1) },
  },
  {
    alert: 'DmpNodeDown',
    series: node('up', 0),
    firesAt: 5,
    labels: NODE,
    description: 'No pod of mail/mesh-0 can be scraped.',
    quiet: {
      'one replica of two': { ...node('up', 0), ...node('up', 1, REPLICA) },
      'another program': node('up', 0, { app_kubernetes_io_name: 'other' }),
    },
  },
  {
    alert: 'DmpStoreDown',
    series: node('dmp_store_up', 0),
    firesAt: 2,
    labels: NODE,
    description: 'mail/mesh-0 answers from memory and refuses writes.',
    quiet: { 'a failover': node('dmp_store_up', '1 0 1x118') },
  },
  {
    alert: 'DmpGossipStalled',
    series: { ...rounds(7), ...GOSSIPING },
    firesAt: 31,
    labels: NODE,
    description: 'mail/mesh-0 has heartbeats on, but finishes no round.',
    quiet: {
      'a replica that leaves it to another': {
        ...rounds(0),
        ...rounds(rising(1), REPLICA),
        ...GOSSIPING,
      },
      'the minimal profile': { ...rounds(STEADY), ...GOSSIPING },
      'heartbeats off': { ...rounds(0), ...HEARTBEATS_OFF },
    },
  },
  {
    alert: 'DmpNodeIsolated',
    series: { ...contacts('dmp_members', 0, 2), ...contacts('dmp_seeds', 0, 0), ...GOSSIPING },
    firesAt: 15,
    labels: NODE,
    description: 'No member or seed answers mail/mesh-0.',
    quiet: {
      'one seed that answers': {
        ...contacts('dmp_members', 0, 2),
        ...contacts('dmp_seeds', 1, 1),
        ...GOSSIPING,
      },
      'nobody to ask': { ...contacts('dmp_members', 0, 0), ...GOSSIPING },
      'heartbeats off': { ...contacts('dmp_members', 0, 2), ...HEARTBEATS_OFF },
    },
  },
  {
    alert: 'DmpDiscoveryDown',
    series: { ...discovery('lan', 0), ...discovery('lan', 1, REPLICA), ...discovery('dht', 1) },
    firesAt: 15,
    labels: { ...NODE, source: 'lan' },
    description: 'The peer source lan keeps failing on mail/mesh-0.',
    quiet: {
      'a source that recovers': discovery('lan', '0x13 1x106'),
      'routers that answer the leader': {
        ...node('dmp_rendezvous_dht_nodes', 8),
        ...node('dmp_rendezvous_dht_nodes', 0, REPLICA),
      },
      'two that fail in turn': {
        ...discovery('lan', '0x9 1x110'),
        ...discovery('dht', '1x9 0x9 1x100'),
      },
    },
  },
  {
    alert: 'DmpDiscoveryDown',
    series: { ...discovery('rendezvous', 1), ...node('dmp_rendezvous_dht_nodes', 0) },
    firesAt: 15,
    labels: { ...NODE, source: 'rendezvous' },
    description: 'The peer source rendezvous keeps failing on mail/mesh-0.',
    quiet: {},
  },
  {
    alert: 'DmpSyncLagging',
    series: lag(600, 1),
    firesAt: 10,
    labels: NODE,
    description: 'mail/mesh-0 last held all that another member had 10m 0s ago.',
    quiet: { 'a short lag': lag(60, 1), 'a replica that does not sync': lag(600, 0) },
  },
  {
    alert: 'DmpStoreNearCap',
    series: store(90),
    firesAt: 15,
    labels: NODE,
    description: 'The records on mail/mesh-0 take 90% of their limit.',
    quiet: { 'room left': store(80) },
  },
  {
    alert: 'DmpSeenStoreNearCap',
    series: { ...node('dmp_seen_store_rows', 950), ...GOSSIPING },
    firesAt: 30,
    labels: NODE,
    description: 'The seen-store of mail/mesh-0 is at 95% of its limit.',
    quiet: {
      'room left': { ...node('dmp_seen_store_rows', 850), ...GOSSIPING },
      'heartbeats off': { ...node('dmp_seen_store_rows', 5), ...HEARTBEATS_OFF },
    },
  },
  {
    alert: 'DmpHeartbeatsRejected',
    series: sent({ ok: 1, rejected: 3, failed: 50 }),
    firesAt: 16,
    labels: NODE,
    description: 'Peers refuse 75% of the heartbeats of mail/mesh-0.',
    quiet: {
      'a few strangers': sent({ ok: 3, rejected: 1 }),
      'no pings': sent({ ok: 0, rejected: 0 }),
      'two strangers in a row, on the minimal profile': {
        ...node('dmp_heartbeats_sent_total', everyQuarterHour(0, 1, 2, 3, 3, 3, 3, 4, 5), {
          result: 'ok',
        }),
        ...node('dmp_heartbeats_sent_total', everyQuarterHour(0, 0, 0, 0, 1, 2, 2, 2, 2), {
          result: 'rejected',
        }),
      },
    },
  },
  {
    alert: 'DmpHeartbeatsRejected',
    series: node('dmp_heartbeats_sent_total', STEADY, { result: 'rejected' }),
    firesAt: 60,
    labels: NODE,
    description: 'Peers refuse 100% of the heartbeats of mail/mesh-0.',
    quiet: {},
  },
  {
    alert: 'DmpDnsErrors',
    series: queries({ noerror: 9, servfail: 1, refused: 500 }),
    firesAt: 11,
    labels: NODE,
    description: 'mail/mesh-0 answers 10% of its queries with SERVFAIL.',
    quiet: {
      'empty mailboxes': queries({ noerror: 1, nxdomain: 99, servfail: 1 }),
      'no queries': queries({ noerror: 0, servfail: 0 }),
    },
  },
  {
    alert: 'DmpCredentialsLagging',
    series: { ...credentialsLag(600), ...lag(0, 1) },
    firesAt: 10,
    labels: NODE,
    description: 'mail/mesh-0 last held all the credentials of another member 10m 0s ago.',
    quiet: {
      'a short lag': { ...credentialsLag(60), ...lag(0, 1) },
      'a member that is down, which has its own alert': { ...credentialsLag(600), ...lag(600, 1) },
      'a replica that does not sync': { ...credentialsLag(600), ...lag(0, 0) },
    },
  },
  {
    alert: 'DmpComparisonFailing',
    series: { ...failing(1), ...credentialsLag(0), ...lag(0, 1) },
    firesAt: 15,
    labels: NODE,
    description: 'The comparisons of mail/mesh-0 fail with 1 of the other members.',
    quiet: {
      'a stock or 0.1.0 member': {
        ...failing(0),
        ...towards('mesh-1', 'dmp_sync_verified', 0),
        ...LEADING,
      },
      'a restart': { ...failing('1x3 0x116'), ...LEADING },
      'a member that is down': {
        ...failing(1),
        ...towards('mesh-1', 'dmp_sync_lag_seconds', rising(60)),
        ...LEADING,
      },
      'another member secret': { ...failing(1), ...credentialsLag(600), ...lag(0, 1) },
    },
  },
  {
    alert: 'DmpStoreIncomplete',
    series: node('dmp_sync_incomplete', 1),
    firesAt: 10,
    labels: NODE,
    description: 'mail/mesh-0 answers SERVFAIL for every name that it does not hold.',
    quiet: { 'a new member that fills up': node('dmp_sync_incomplete', '1x5 0x114') },
  },
  {
    alert: 'DmpStoreQuarantined',
    series: node('dmp_store_quarantined', 1),
    firesAt: 5,
    labels: NODE,
    description: 'mail/mesh-0 serves no records until it has caught up with another member.',
    quiet: { 'a restore beside live members': node('dmp_store_quarantined', '0 1 1 0x117') },
  },
  ...eventCases(
    {
      alert: 'DmpRowsRepaired',
      labels: { ...NODE, stream: 'records' },
      description:
        'Within the last hour, mail/mesh-0 fetched records that replication should have brought.',
    },
    (values) =>
      node('dmp_sync_differences_total', values, { stream: 'records', result: 'repaired' }),
    {
      'values that are refused, or wait for room': {
        ...counters('dmp_sync_differences_total', 'result', { refused: 5, deferred: 5 }),
        ...startedAt(0),
      },
    },
  ),
  ...eventCases(
    {
      alert: 'DmpStoreDamaged',
      labels: NODE,
      description:
        'Within the last hour, mail/mesh-0 found rows in its database that were damaged, lost or stray.',
    },
    (values) => node('dmp_store_scrubbed_rows_total', values, { finding: 'lost' }),
  ),
  ...eventCases(
    {
      alert: 'DmpStoreIdentityChanged',
      labels: { ...NODE, reason: 'copied' },
      description:
        'Within the last hour, the store of mail/mesh-0 got a new identity, with the reason copied.',
    },
    (values) => node('dmp_store_identity_changes_total', values, { reason: 'copied' }),
  ),
  {
    alert: 'DmpClockOffset',
    series: { ...offsets(-90, -95), ...offsets(0, 0, REPLICA), ...node('dmp_clock_disputed', 0) },
    firesAt: 10,
    labels: NODE,
    description: 'The clock of mail/mesh-0 is at least 1m 30s from those of most other members.',
    quiet: {
      'a small drift': offsets(20, -20),
      "another member's drift": offsets(0, 90),
      'a clock that is set soon': offsets('90x5 0x114', '90x5 0x114'),
      'a dispute, which has its own alert': {
        ...offsets(900, 900),
        ...node('dmp_clock_disputed', 1),
      },
    },
  },
  {
    alert: 'DmpClockDisputed',
    series: { ...node('dmp_clock_disputed', 0), ...node('dmp_clock_disputed', 1, REPLICA) },
    firesAt: 2,
    labels: NODE,
    description: 'The clock of mail/mesh-0 is more than 5 minutes from those of the other members.',
    quiet: { 'a step that is undone': node('dmp_clock_disputed', '0 1 0x118') },
  },
  {
    alert: 'DmpFraudSuspected',
    series: fraud(1),
    firesAt: 10,
    labels: { ...NODE, role: 'seed' },
    description: '1 of the seeds of mail/mesh-0 failed attestation.',
    quiet: { 'a list of builds that comes late': fraud('0 1x4 0x114') },
  },
  {
    alert: 'DmpPolicyRefused',
    series: { ...mismatches('seed'), ...refusals(STEADY) },
    firesAt: 30,
    labels: NODE,
    description: 'The policy of mail/mesh-0 parts it from 1 of its seeds.',
    quiet: {
      'a policy that nobody requires': { ...mismatches('seed'), ...refusals(0) },
      'strangers, during a rollout': { ...mismatches('member'), ...refusals(rising(9)) },
    },
  },
  {
    alert: 'DmpPolicyRefused',
    series: { ...mismatches('seed'), ...refusals(0), ...sent({ rejected: 1 }) },
    firesAt: 16,
    labels: NODE,
    description: 'The policy of mail/mesh-0 parts it from 1 of its seeds.',
    quiet: {},
  },
  {
    alert: 'DmpCertificateNearExpiry',
    series: {
      ...expiring(NODE),
      ...expiring({ ...NODE, ...SIBLING }),
      ...condition('AwaitingCertificate', 'CertificateExpiring', 1),
    },
    firesAt: 10,
    labels: CLUSTER,
    description: 'The certificate of mail/mesh expires in 1d 0h 0m 0s.',
    quiet: {
      'a short life, with most of it left': certified(NODE),
      "a member's own chain": node('dmp_tier_certificate_expiry_timestamp_seconds', 7200),
    },
  },
  {
    alert: 'DmpCertificateNearExpiry',
    series: expiring(LONE),
    firesAt: 10,
    labels: LONE,
    description: 'The certificate of mail/solo expires in 1d 0h 0m 0s.',
    quiet: {},
  },
  {
    alert: 'DmpCertificateUnusable',
    series: {
      ...condition('AwaitingCertificate', 'CertificateExpired', 1),
      ...awaiting('CertificateExpired', NODE),
    },
    firesAt: 15,
    labels: { ...CLUSTER, reason: 'CertificateExpired' },
    description: 'mail/mesh awaits a certificate, with CertificateExpired.',
    quiet: {
      'a new node that is certified': awaiting('CertificateMissing', LONE, '1x9 stale'),
      'one that still holds': expiring(LONE),
    },
  },
  {
    alert: 'DmpCertificateUnusable',
    series: awaiting('CertificateInvalid', LONE),
    firesAt: 15,
    labels: { ...LONE, reason: 'CertificateInvalid' },
    description: 'mail/solo awaits a certificate, with CertificateInvalid.',
    quiet: {},
  },
  {
    alert: 'DmpTierSyncLagging',
    series: tierLag(600),
    firesAt: 10,
    labels: NODE,
    description: 'mail/mesh-0 was last level with its parent 10m 0s ago.',
    quiet: { 'a parent that is away for ten minutes': tierLag('0+60x10 0x109') },
  },
  {
    alert: 'DmpTierRowsSetAside',
    series: node('dmp_tier_set_aside_rows', 2),
    firesAt: 5,
    labels: NODE,
    description: 'mail/mesh-0 has set 2 of its rows aside within a day.',
    quiet: { none: node('dmp_tier_set_aside_rows', 0) },
  },
  {
    alert: 'DmpTierMirrorNearCap',
    series: mirror(90),
    firesAt: 15,
    labels: NODE,
    description: "Other tiers' records on mail/mesh-0 take 90% of their limit.",
    quiet: { 'room left': mirror(80) },
  },
  {
    alert: 'DmpOperatorDown',
    series: operators('leader', 0),
    firesAt: 10,
    labels: {},
    description: 'Nodes serve on, but no manifest is renewed and no change is applied.',
    quiet: { 'a change of leader': operators('leader', '1 0 0 1x117') },
  },
  {
    alert: 'DmpOperatorWatchStale',
    series: { ...contact(0, 'Pod'), ...contact(rising(60), 'Service') },
    firesAt: 11,
    labels: { scope: 'mail' },
    description: 'A watch on the namespace mail hears nothing from the API server.',
    quiet: { 'regular contact': contact(rising(60), 'Pod') },
  },
  {
    alert: 'DmpReconcileFailing',
    series: operators('queue_failing', 2, { kind: 'DmpNode' }),
    firesAt: 15,
    labels: { kind: 'DmpNode' },
    description: 'Reconciles fail for 2 of the DmpNodes.',
    quiet: { 'a retry that works': operators('queue_failing', '1x5 0x115', { kind: 'DmpNode' }) },
  },
  {
    alert: 'DmpResourceDegraded',
    series: condition('Degraded', 'VolumeNotResized', 1),
    firesAt: 15,
    labels: { kind: 'DmpCluster', ...CLUSTER, reason: 'VolumeNotResized' },
    description: 'The DmpCluster mail/mesh is degraded with VolumeNotResized.',
    quiet: {
      'a refusal that passes': condition('Degraded', 'ApiRefused', '1x5 stale'),
      'a member, for which its cluster speaks': operators('condition', 1, {
        kind: 'DmpNode',
        ...CLUSTER,
        type: 'Degraded',
        reason: 'ApiRefused',
      }),
    },
  },
  {
    alert: 'DmpResourceStalled',
    series: condition('Stalled', 'KeyMissing', 1),
    firesAt: 10,
    labels: { kind: 'DmpCluster', ...CLUSTER, reason: 'KeyMissing' },
    description: 'The DmpCluster mail/mesh is stalled with KeyMissing.',
    quiet: {
      'a stall that is mended': condition('Stalled', 'KeyMissing', '1x5 stale'),
      'a ready cluster': condition('Ready', 'Serving', 1),
    },
  },
  {
    alert: 'DmpResourceNotReady',
    series: {
      ...condition('Ready', 'NodesNotReady', '0x9 stale'),
      ...condition('Ready', 'CatchingUp', '_x10 0x110'),
    },
    firesAt: 30,
    labels: { kind: 'DmpCluster', ...CLUSTER },
    description: 'The DmpCluster mail/mesh has been waiting for half an hour.',
    quiet: {
      'a stall, which has its own alert': {
        ...condition('Ready', 'KeyMissing', 0),
        ...condition('Stalled', 'KeyMissing', 1),
      },
      'a ready cluster': condition('Ready', 'Serving', 1),
    },
  },
];
