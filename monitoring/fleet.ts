import {
  type Board,
  countOf,
  FIRING,
  frame,
  IN_CLUSTER,
  NODE_DASHBOARD,
  NODE_PODS,
  ON_NODE,
  quantileBy,
  rateBy,
  rates,
  type Row,
  row,
  withRows,
} from './frame.ts';
import { FULLNESS, graph, LAG, NONE_IS_GOOD, stat, table, TIME_LEFT } from './panels.ts';

const BY_NODE = 'namespace, dmp_mesh_node';
const NODE = '{{namespace}}/{{dmp_mesh_node}}';
const BY_CLUSTER = 'namespace, dmp_mesh_cluster';
const CLUSTER = '{{namespace}}/{{dmp_mesh_cluster}}';

const STORE_USE = `dmp_record_bytes{${ON_NODE}} / (dmp_record_limit_bytes > 0)`;
const SYNC_LAG = `dmp_sync_lag_seconds{${ON_NODE}} and ignoring (peer) dmp_worker_leader == 1`;

function readiness(kind: string, selector: string, labels: string): string {
  return `max by (${labels}) (dmp_operator_condition{kind="${kind}", type="Ready", ${selector}})`;
}

function worst(series: string): string {
  return `max by (${BY_NODE}) (${series})`;
}

export function fleetDashboard(): Board {
  const rows = [
    health(),
    resources(),
    traffic(),
    replication(),
    consistency(),
    federation(),
    operator(),
  ];
  return withRows(frame('dmp-fleet', 'DMP fleet', 'many'), rows);
}

function health(): Row {
  const clusters = readiness('DmpCluster', IN_CLUSTER, BY_CLUSTER);
  const nodes = readiness('DmpNode', ON_NODE, BY_NODE);
  return row('Is anything wrong?', [
    stat('Alerts firing', 'Warnings and worse.', FIRING, NONE_IS_GOOD),
    stat(
      'Clusters not ready',
      'The table below says why.',
      countOf(`${clusters} == 0`, 'dmp_operator_leader == 1'),
      NONE_IS_GOOD,
    ),
    stat(
      'Nodes not ready',
      'The table below says why.',
      countOf(`${nodes} == 0`, 'dmp_operator_leader == 1'),
      NONE_IS_GOOD,
    ),
    stat(
      'Next manifest expiry',
      'A manifest is renewed at half of its life.',
      `min(dmp_cluster_manifest_expiry_timestamp_seconds{${ON_NODE}} > 0) - time()`,
      TIME_LEFT,
    ).unit('s'),
    stat('Worst sync lag', 'How far one member is behind another.', `max(${SYNC_LAG})`, LAG).unit(
      's',
    ),
    stat('Fullest store', 'A full store refuses writes.', `max(${STORE_USE})`, FULLNESS).unit(
      'percentunit',
    ),
  ]);
}

function resources(): Row {
  const common = { namespace: 'Namespace', dmp_mesh_cluster: 'Cluster' };
  const description = 'The reason of the Ready condition.';
  const link = {
    title: 'Node dashboard',
    url: `/d/${NODE_DASHBOARD}?\${datasource:queryparam}&var-namespace=\${__data.fields.Namespace}&var-node=\${__value.raw}`,
  };
  return row('Resources', [
    table('Clusters', description, readiness('DmpCluster', IN_CLUSTER, `${BY_CLUSTER}, reason`), {
      ...common,
      reason: 'State',
    }),
    table(
      'Nodes',
      description,
      readiness('DmpNode', ON_NODE, `${BY_CLUSTER}, dmp_mesh_node, reason`),
      { ...common, dmp_mesh_node: 'Node', reason: 'State' },
    ).overrideByName('Node', [{ id: 'links', value: [link] }]),
    graph(
      'Members',
      'A write needs half of those listed. Down counts listed members that are not ready.',
      {
        [`${CLUSTER} {{state}}`]: `max by (${BY_CLUSTER}, state) (dmp_operator_cluster_nodes{${IN_CLUSTER}})`,
      },
    ),
    graph('Manifest life left', 'Of the one that was signed last. A sawtooth is healthy.', {
      [CLUSTER]: `max by (${BY_CLUSTER}) (dmp_operator_manifest_expiry_timestamp_seconds{${IN_CLUSTER}}) - time()`,
    }).unit('s'),
    graph('Members on an older manifest', 'Above zero only briefly after a signing.', {
      [CLUSTER]: `sum by (${BY_CLUSTER}) (min by (${BY_CLUSTER}, dmp_mesh_node) (dmp_cluster_manifest_seq{${ON_NODE}}) < bool on (${BY_CLUSTER}) group_left max by (${BY_CLUSTER}) (dmp_operator_manifest_seq))`,
    }),
  ]);
}

function traffic(): Row {
  return row('Traffic', [
    graph(
      'DNS queries',
      'NXDOMAIN is usual: clients poll empty mailboxes.',
      rates('dmp_dns_queries_total', 'outcome'),
    ).unit('reqps'),
    graph('Writes', 'Changes that clients asked for.', rates('dmp_writes_total', 'result')).unit(
      'reqps',
    ),
    graph(
      'HTTP requests',
      'From clients, members and peers.',
      rates('dmp_http_requests_total', 'status'),
    ).unit('reqps'),
  ]);
}

function replication(): Row {
  return row('Nodes', [
    graph('Records', "A cluster's members should agree.", {
      [NODE]: `max by (${BY_NODE}) (dmp_records{${ON_NODE}})`,
    }),
    graph('Store use', 'Records against their limit.', {
      [NODE]: `max by (${BY_NODE}) (${STORE_USE})`,
    }).unit('percentunit'),
    graph('Sync lag', 'Behind the member that it is furthest behind.', {
      [NODE]: `max by (${BY_NODE}) (${SYNC_LAG})`,
    }).unit('s'),
    graph('Active peers', 'Nodes that were heard from lately.', {
      [NODE]: `max by (${BY_NODE}) (dmp_peers{state="active", ${ON_NODE}})`,
    }),
    graph('Versions', 'Pods on each release.', {
      '{{version}}': `count by (version) (dmp_build_info{${ON_NODE}})`,
    }),
    graph('Memory', "Resident, in the node's largest pod.", {
      [NODE]: `max by (${BY_NODE}) (process_resident_memory_bytes{${NODE_PODS}, ${ON_NODE}})`,
    }).unit('bytes'),
  ]);
}

function consistency(): Row {
  const total = (series: string): string => `sum by (${BY_NODE}) (${series})`;
  const onLeader = (metric: string): string =>
    `${metric}{${ON_NODE}} and ignoring (peer) dmp_worker_leader == 1`;
  return row('Consistency', [
    graph('Members not verified', 'Stock and 0.1.0 members count, since they cannot be compared.', {
      [NODE]: total(`1 - ${onLeader('dmp_sync_verified')}`),
    }),
    graph('Rows repaired', "Those that only a comparison brought, since the node's pods started.", {
      [NODE]: total(`dmp_sync_differences_total{result="repaired", ${ON_NODE}}`),
    }),
    graph('Credentials lag', 'Behind the member that it is furthest behind.', {
      [NODE]: worst(onLeader('dmp_sync_credentials_lag_seconds')),
    }).unit('s'),
    graph('Clock offset', 'From the member whose clock is furthest from its own.', {
      [NODE]: worst(`abs(dmp_clock_offset_seconds{${ON_NODE}})`),
    }).unit('s'),
    graph('Limited service', 'Nodes in each state. All should be 0.', {
      'lacking rows': `sum(${worst(`dmp_sync_incomplete{${ON_NODE}}`)})`,
      quarantined: `sum(${worst(`dmp_store_quarantined{${ON_NODE}}`)})`,
      'clock disputed': `sum(${worst(`dmp_clock_disputed{${ON_NODE}}`)})`,
    }),
    graph(
      'Store faults',
      "Rows that were wrong on disk, and new identities, since the node's pods started.",
      {
        [`${NODE} rows`]: total(`dmp_store_scrubbed_rows_total{${ON_NODE}}`),
        [`${NODE} identities`]: total(`dmp_store_identity_changes_total{${ON_NODE}}`),
      },
    ),
  ]);
}

function federation(): Row {
  const podsBy = (label: string, metric: string): string =>
    `count by (${label}) (${metric}{${ON_NODE}})`;
  return row('Federation', [
    graph('Profiles', 'Pods on each bandwidth profile.', {
      '{{profile}}': podsBy('profile', 'dmp_gossip_profile_info'),
    }),
    graph('Policies', 'Pods on each fingerprint. A fleet should settle on one.', {
      '{{fingerprint}}': podsBy('fingerprint', 'dmp_policy_info'),
    }),
    graph('Fraud alerts', "Members or seeds that fail a node's challenges.", {
      [NODE]: worst(`dmp_fraud_alerts{${ON_NODE}}`),
    }),
    graph('Certificate life left', 'Of those in specs, which you renew.', {
      [NODE]: `${worst(`dmp_operator_certificate_expiry_timestamp_seconds{${ON_NODE}}`)} - time()`,
    }).unit('s'),
    graph('Tier sync lag', 'Time since level with the parent.', {
      [NODE]: worst(`dmp_tier_lag_seconds{${ON_NODE}}`),
    }).unit('s'),
    graph('Mirror use', "Other tiers' records against their limit.", {
      [NODE]: worst(`dmp_tier_mirror_bytes{${ON_NODE}} / dmp_tier_mirror_limit_bytes`),
    }).unit('percentunit'),
  ]);
}

function operator(): Row {
  return row('Operator', [
    graph('Leader', 'Exactly one pod should be at 1.', {
      '{{pod}}': 'max by (pod) (dmp_operator_leader)',
    }),
    graph('Reconciles', 'One that fails is tried again.', {
      '{{kind}} {{result}}': rateBy('kind, result', 'dmp_operator_reconciles_total'),
    }).unit('ops'),
    graph('Reconcile duration', 'The 95th percentile.', {
      '{{kind}}': quantileBy('kind', 'dmp_operator_reconcile_duration_seconds_bucket'),
    }).unit('s'),
    graph('Queue', 'Resources that wait for a reconcile, and those whose last one failed.', {
      '{{kind}} waiting': 'max by (kind) (dmp_operator_queue_depth)',
      '{{kind}} failing': 'max by (kind) (dmp_operator_queue_failing)',
    }),
    graph('API requests', 'The code is "none" when there was no answer.', {
      '{{method}} {{code}}': rateBy('method, code', 'dmp_operator_api_requests_total'),
    }).unit('reqps'),
    graph('Watch silence', 'The quietest watch. Up to 90 s is usual.', {
      '{{pod}}': 'time() - min by (pod) (dmp_operator_watch_last_contact_timestamp_seconds > 0)',
    }).unit('s'),
  ]);
}
