import { RowBuilder } from '@grafana/grafana-foundation-sdk/dashboard';
import {
  type Board,
  countOf,
  FIRING,
  frame,
  NODE_DASHBOARD,
  NODE_PODS,
  ON_NODE,
  quantileBy,
  rateBy,
} from './frame.ts';
import { FULLNESS, graph, LAG, NONE_IS_GOOD, stat, TIME_LEFT } from './panels.ts';

/** Of a node's replicas, only one gossips and syncs. */
function onLeader(metric: string, label: string): string {
  return `max by (${label}) (${metric}{${ON_NODE}} and ignoring (${label}) dmp_worker_leader == 1)`;
}

function most(metric: string): string {
  return `max(${metric}{${ON_NODE}})`;
}

/** For events that may be a quarter of an hour apart, of which a rate would show only spikes. */
function lastHour(labels: string, metric: string): string {
  return `sum by (${labels}) (increase(${metric}{${ON_NODE}}[1h]))`;
}

export function nodeDashboard(): Board {
  const node = frame(NODE_DASHBOARD, 'DMP node', 'one');
  for (const addRow of [health, traffic, store, gossip, trust, tiers, discovery, runtime]) {
    addRow(node);
  }
  return node;
}

function health(node: Board): void {
  const storeUp = `dmp_store_up{${ON_NODE}}`;
  node
    .withRow(new RowBuilder('Is anything wrong?'))
    .withPanel(
      stat(
        {
          title: 'Alerts firing',
          description: "Warnings and worse, with the clusters' and the operator's.",
        },
        FIRING,
        NONE_IS_GOOD,
      ),
    )
    .withPanel(
      stat(
        { title: 'Pods up', description: 'Pods that answered the last scrape.' },
        `sum(up{${NODE_PODS}, ${ON_NODE}})`,
        ['red', [1, 'green']],
      ),
    )
    .withPanel(
      stat(
        {
          title: 'Pods without a database',
          description: 'They answer from memory and refuse writes.',
        },
        countOf(`${storeUp} == 0`, storeUp),
        NONE_IS_GOOD,
      ),
    )
    .withPanel(
      stat(
        { title: 'Manifest expiry', description: 'A node of no cluster has none.', unit: 's' },
        `min(dmp_cluster_manifest_expiry_timestamp_seconds{${ON_NODE}} > 0) - time()`,
        TIME_LEFT,
      ),
    )
    .withPanel(
      stat(
        { title: 'Worst sync lag', description: 'How far it is behind another member.', unit: 's' },
        `max(${onLeader('dmp_sync_lag_seconds', 'peer')})`,
        LAG,
      ),
    )
    .withPanel(
      stat(
        { title: 'Store use', description: 'A full store refuses writes.', unit: 'percentunit' },
        `max(dmp_record_bytes{${ON_NODE}} / (dmp_record_limit_bytes > 0))`,
        FULLNESS,
      ),
    );
}

function traffic(node: Board): void {
  const counter = (
    title: string,
    description: string,
    metric: string,
    ...labels: string[]
  ): void => {
    const legend = labels.map((label) => `{{${label}}}`).join(' ');
    const series = { [legend]: rateBy(labels.join(', '), `${metric}{${ON_NODE}}`) };
    node.withPanel(graph({ title, description, unit: 'reqps' }, series).span(6));
  };
  node.withRow(new RowBuilder('Traffic'));
  counter('DNS queries', 'Queries and UPDATEs.', 'dmp_dns_queries_total', 'outcome');
  counter('HTTP requests', 'To the API.', 'dmp_http_requests_total', 'method', 'status');
  counter('Writes', 'Changes that clients asked for.', 'dmp_writes_total', 'via', 'result');
  counter('Registrations', 'Attempts to take a user name.', 'dmp_registrations_total', 'result');
}

function store(node: Board): void {
  node
    .withRow(new RowBuilder('Store and replication'))
    .withPanel(
      graph(
        { title: 'Records', description: 'Live values.' },
        { records: most('dmp_records') },
      ).span(6),
    )
    .withPanel(
      graph(
        {
          title: 'Size',
          description: 'The limit applies to the records, not the database.',
          unit: 'bytes',
        },
        {
          records: most('dmp_record_bytes'),
          limit: most('dmp_record_limit_bytes'),
          database: most('dmp_store_bytes'),
        },
      ).span(6),
    )
    .withPanel(
      graph(
        {
          title: 'Sync lag',
          description: 'Time since it last held all that a member had.',
          unit: 's',
        },
        { '{{peer}}': onLeader('dmp_sync_lag_seconds', 'peer') },
      ).span(6),
    )
    .withPanel(
      graph(
        {
          title: 'Rows from members',
          description: 'New rows, and what became of them.',
          unit: 'rowsps',
        },
        { '{{result}}': rateBy('result', `dmp_sync_rows_total{${ON_NODE}}`) },
      ).span(6),
    );
}

function gossip(node: Board): void {
  node
    .withRow(new RowBuilder('Gossip'))
    .withPanel(
      graph(
        { title: 'Members and seeds', description: 'All of them should be active.' },
        {
          'members {{state}}': onLeader('dmp_members', 'state'),
          'seeds {{state}}': onLeader('dmp_seeds', 'state'),
        },
      ),
    )
    .withPanel(
      graph(
        { title: 'Peers', description: 'In a large mesh, many are stale.' },
        {
          '{{state}}': onLeader('dmp_peers', 'state'),
          remembered: `max(dmp_seen_store_rows{${ON_NODE}})`,
        },
      ),
    )
    .withPanel(
      graph(
        {
          title: 'Since a peer answered',
          description: 'At most the interval between rounds.',
          unit: 's',
        },
        { silence: `time() - max(dmp_gossip_last_success_timestamp_seconds{${ON_NODE}} > 0)` },
      ),
    )
    .withPanel(
      graph(
        {
          title: 'Heartbeats sent',
          description: 'Blocked means by the address policy.',
          unit: 'reqps',
        },
        { '{{result}}': rateBy('result', `dmp_heartbeats_sent_total{${ON_NODE}}`) },
      ),
    )
    .withPanel(
      graph(
        { title: 'Heartbeats received', description: 'Accepted, or why not.', unit: 'reqps' },
        { '{{result}}': rateBy('result', `dmp_heartbeats_received_total{${ON_NODE}}`) },
      ),
    )
    .withPanel(
      graph(
        { title: 'Round duration', description: 'The 95th percentile.', unit: 's' },
        { '{{pod}}': quantileBy('pod', `dmp_gossip_round_duration_seconds_bucket{${ON_NODE}}`) },
      ).interval('5m'),
    );
}

function trust(node: Board): void {
  node
    .withRow(new RowBuilder('Profiles and trust'))
    .withPanel(
      graph(
        { title: 'Gossip traffic', description: 'The bodies of pings and replies.', unit: 'Bps' },
        { '{{direction}}': rateBy('direction', `dmp_gossip_bytes_total{${ON_NODE}}`) },
      ).span(6),
    )
    .withPanel(
      graph(
        { title: "Peers' profiles", description: 'Unknown means no descriptor, as with stock.' },
        { '{{profile}}': onLeader('dmp_peer_profiles', 'profile') },
      ).span(6),
    )
    .withPanel(
      graph(
        {
          title: 'Policy',
          description: 'Peers with another one, and heartbeats refused in an hour.',
        },
        {
          '{{role}}s that differ': onLeader('dmp_policy_mismatches', 'role'),
          '{{reason}}': lastHour('reason', 'dmp_policy_refusals_total'),
        },
      ).span(6),
    )
    .withPanel(
      graph(
        {
          title: 'Attestation',
          description: 'Peers that keep failing, and challenges in an hour.',
        },
        {
          'failing {{role}}s': onLeader('dmp_fraud_alerts', 'role'),
          '{{result}}': lastHour('result', 'dmp_attestations_total'),
        },
      ).span(6),
    );
}

function tiers(node: Board): void {
  node
    .withRow(new RowBuilder('Tiers'))
    .withPanel(
      graph(
        { title: 'Tier sync lag', description: 'Time since level with the parent.', unit: 's' },
        { '{{direction}}': onLeader('dmp_tier_lag_seconds', 'direction') },
      ).span(6),
    )
    .withPanel(
      graph(
        {
          title: 'Rows between tiers',
          description: 'In an hour, with the children that it refused.',
        },
        {
          '{{direction}} {{result}}': lastHour('direction, result', 'dmp_tier_rows_total'),
          'set aside in a day': most('dmp_tier_set_aside_rows'),
          'child {{reason}}': lastHour('reason', 'dmp_tier_refusals_total'),
        },
      ).span(6),
    )
    .withPanel(
      graph(
        { title: 'Mirror', description: "What other tiers' records take.", unit: 'bytes' },
        { records: most('dmp_tier_mirror_bytes'), limit: most('dmp_tier_mirror_limit_bytes') },
      ).span(6),
    )
    .withPanel(
      graph(
        {
          title: 'Chain life left',
          description: "A member's is renewed with the manifest.",
          unit: 's',
        },
        { chain: `min(dmp_tier_certificate_expiry_timestamp_seconds{${ON_NODE}} > 0) - time()` },
      ).span(6),
    );
}

/** A source that is off has no metrics, and leaves its panels empty. */
function discovery(node: Board): void {
  const results = (metric: string): string => rateBy('result', `${metric}{${ON_NODE}}`);
  node
    .withRow(new RowBuilder('Discovery'))
    .withPanel(
      graph(
        { title: 'Sources up', description: 'Each that is on: 1, or 0 while it is failing.' },
        { '{{source}}': `min by (source) (dmp_discovery_up{${ON_NODE}})` },
      ),
    )
    .withPanel(
      graph(
        { title: 'Peers found', description: 'A node may be found by several sources.' },
        {
          'DHT contacts': most('dmp_dht_contacts'),
          'topic members': most('dmp_rendezvous_members'),
          'topic neighbours': most('dmp_rendezvous_neighbors'),
          'on the LAN': most('dmp_lan_peers'),
        },
      ),
    )
    .withPanel(
      graph(
        {
          title: 'DHT adverts',
          description: 'Those that it holds, and 1 while it advertises its own cluster.',
        },
        { held: most('dmp_dht_values'), 'own cluster': most('dmp_dht_advertising_cluster') },
      ),
    )
    .withPanel(
      graph(
        { title: 'DHT', description: 'Its lookups, and its own adverts sent out.', unit: 'ops' },
        {
          'lookups {{result}}': results('dmp_dht_lookups_total'),
          'adverts {{result}}': results('dmp_dht_publishes_total'),
        },
      ),
    )
    .withPanel(
      graph(
        {
          title: 'Rendezvous',
          description: 'Limited means that the minute had enough records already.',
          unit: 'ops',
        },
        {
          'lookups {{result}}': results('dmp_rendezvous_lookups_total'),
          'publishes {{result}}': results('dmp_rendezvous_publishes_total'),
          'merges {{rule}}': rateBy('rule', `dmp_rendezvous_merges_total{${ON_NODE}}`),
        },
      ),
    )
    .withPanel(
      graph(
        { title: 'LAN beacons', description: 'Sent, and accepted or why not.', unit: 'pps' },
        {
          'sent {{result}}': results('dmp_lan_beacons_sent_total'),
          'heard {{result}}': results('dmp_lan_beacons_received_total'),
        },
      ),
    );
}

function runtime(node: Board): void {
  const pods = `{${NODE_PODS}, ${ON_NODE}}`;
  node
    .withRow(new RowBuilder('Process'))
    .withPanel(
      graph(
        { title: 'CPU', description: 'Of one core.', unit: 'percentunit' },
        { '{{pod}}': rateBy('pod', `process_cpu_seconds_total${pods}`) },
      ),
    )
    .withPanel(
      graph(
        { title: 'Memory', description: 'Resident.', unit: 'bytes' },
        { '{{pod}}': `max by (pod) (process_resident_memory_bytes${pods})` },
      ),
    )
    .withPanel(
      graph(
        {
          title: 'Event loop delay',
          description: 'Every request waits this long as well.',
          unit: 's',
        },
        { '{{pod}}': `max by (pod) (nodejs_eventloop_lag_seconds${pods})` },
      ),
    );
}
