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
  rates,
  type Row,
  row,
  withRows,
} from './frame.ts';
import {
  FULLNESS,
  graph,
  LAG,
  NONE_IS_GOOD,
  type Panel,
  type Series,
  stat,
  TIME_LEFT,
} from './panels.ts';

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

/** For events that often come before the first scrape, which `increase` would not show. */
function sinceStart(labels: string, metric: string): string {
  return `sum by (${labels}) (${metric}{${ON_NODE}})`;
}

export function nodeDashboard(): Board {
  const rows = [
    health(),
    traffic(),
    store(),
    consistency(),
    gossip(),
    trust(),
    tiers(),
    discovery(),
    runtime(),
  ];
  return withRows(frame(NODE_DASHBOARD, 'DMP node', 'one'), rows);
}

function health(): Row {
  const storeUp = `dmp_store_up{${ON_NODE}}`;
  return row('Is anything wrong?', [
    stat(
      'Alerts firing',
      "Warnings and worse, with the clusters' and the operator's.",
      FIRING,
      NONE_IS_GOOD,
    ),
    stat('Pods up', 'Pods that answered the last scrape.', `sum(up{${NODE_PODS}, ${ON_NODE}})`, [
      'red',
      [1, 'green'],
    ]),
    stat(
      'Pods without a database',
      'They answer from memory and refuse writes.',
      countOf(`${storeUp} == 0`, storeUp),
      NONE_IS_GOOD,
    ),
    stat(
      'Manifest expiry',
      'A node of no cluster has none.',
      `min(dmp_cluster_manifest_expiry_timestamp_seconds{${ON_NODE}} > 0) - time()`,
      TIME_LEFT,
    ).unit('s'),
    stat(
      'Worst sync lag',
      'How far it is behind another member.',
      `max(${onLeader('dmp_sync_lag_seconds', 'peer')})`,
      LAG,
    ).unit('s'),
    stat(
      'Store use',
      'A full store refuses writes.',
      `max(dmp_record_bytes{${ON_NODE}} / (dmp_record_limit_bytes > 0))`,
      FULLNESS,
    ).unit('percentunit'),
  ]);
}

function traffic(): Row {
  const counter = (title: string, description: string, series: Series): Panel =>
    graph(title, description, series).unit('reqps').span(6);
  return row('Traffic', [
    counter('DNS queries', 'Queries and UPDATEs.', rates('dmp_dns_queries_total', 'outcome')),
    counter('HTTP requests', 'To the API.', rates('dmp_http_requests_total', 'method', 'status')),
    counter(
      'Writes',
      'Changes that clients asked for.',
      rates('dmp_writes_total', 'via', 'result'),
    ),
    counter(
      'Registrations',
      'Attempts to take a user name.',
      rates('dmp_registrations_total', 'result'),
    ),
  ]);
}

function store(): Row {
  return row('Store and replication', [
    graph('Records', 'Live values.', { records: most('dmp_records') }).span(6),
    graph('Size', 'The limit applies to the records, not the database.', {
      records: most('dmp_record_bytes'),
      limit: most('dmp_record_limit_bytes'),
      database: most('dmp_store_bytes'),
    })
      .unit('bytes')
      .span(6),
    graph('Sync lag', 'Time since it last held all that a member had.', {
      '{{peer}}': onLeader('dmp_sync_lag_seconds', 'peer'),
    })
      .unit('s')
      .span(6),
    graph(
      'Rows from members',
      'New rows, and what became of them.',
      rates('dmp_sync_rows_total', 'result'),
    )
      .unit('rowsps')
      .span(6),
  ]);
}

function consistency(): Row {
  return row('Consistency', [
    graph('Members verified', 'Always 0 for a stock or 0.1.0 member, which cannot be compared.', {
      '{{peer}} verified': onLeader('dmp_sync_verified', 'peer'),
      '{{peer}} failing': onLeader('dmp_sync_failing', 'peer'),
    }),
    graph('Differences found', 'Rows since its pods started. Refused rows are harmless.', {
      '{{stream}} {{result}}': sinceStart('stream, result', 'dmp_sync_differences_total'),
    }),
    graph('Credentials lag', 'Time since it last held all the credentials that a member had.', {
      '{{peer}}': onLeader('dmp_sync_credentials_lag_seconds', 'peer'),
    }).unit('s'),
    graph('Clock offset', 'From each member, either way. Past 5 minutes, writes may be refused.', {
      '{{peer}}': `max by (peer) (abs(dmp_clock_offset_seconds{${ON_NODE}}))`,
    }).unit('s'),
    graph('Limited service', 'Each is 1 while it applies, and should be 0.', {
      'lacks rows': most('dmp_sync_incomplete'),
      quarantined: most('dmp_store_quarantined'),
      'clock disputed': most('dmp_clock_disputed'),
    }),
    graph(
      'Store faults',
      'Rows that were wrong on disk, and new identities, since its pods started.',
      {
        '{{finding}} rows': sinceStart('finding', 'dmp_store_scrubbed_rows_total'),
        'store {{reason}}': sinceStart('reason', 'dmp_store_identity_changes_total'),
      },
    ),
  ]);
}

function gossip(): Row {
  return row('Gossip', [
    graph('Members and seeds', 'All of them should be active.', {
      'members {{state}}': onLeader('dmp_members', 'state'),
      'seeds {{state}}': onLeader('dmp_seeds', 'state'),
    }),
    graph('Peers', 'In a large mesh, many are stale.', {
      '{{state}}': onLeader('dmp_peers', 'state'),
      remembered: `max(dmp_seen_store_rows{${ON_NODE}})`,
    }),
    graph('Since a peer answered', 'At most the interval between rounds.', {
      silence: `time() - max(dmp_gossip_last_success_timestamp_seconds{${ON_NODE}} > 0)`,
    }).unit('s'),
    graph(
      'Heartbeats sent',
      'Blocked means by the address policy.',
      rates('dmp_heartbeats_sent_total', 'result'),
    ).unit('reqps'),
    graph(
      'Heartbeats received',
      'Accepted, or why not.',
      rates('dmp_heartbeats_received_total', 'result'),
    ).unit('reqps'),
    graph('Round duration', 'The 95th percentile.', {
      '{{pod}}': quantileBy('pod', `dmp_gossip_round_duration_seconds_bucket{${ON_NODE}}`),
    })
      .unit('s')
      .interval('5m'),
  ]);
}

function trust(): Row {
  return row('Profiles and trust', [
    graph(
      'Gossip traffic',
      'The bodies of pings and replies.',
      rates('dmp_gossip_bytes_total', 'direction'),
    )
      .unit('Bps')
      .span(6),
    graph("Peers' profiles", 'Unknown means no descriptor, as with stock.', {
      '{{profile}}': onLeader('dmp_peer_profiles', 'profile'),
    }).span(6),
    graph('Policy', 'Peers with another one, and heartbeats refused in an hour.', {
      '{{role}}s that differ': onLeader('dmp_policy_mismatches', 'role'),
      '{{reason}}': lastHour('reason', 'dmp_policy_refusals_total'),
    }).span(6),
    graph('Attestation', 'Peers that keep failing, and challenges in an hour.', {
      'failing {{role}}s': onLeader('dmp_fraud_alerts', 'role'),
      '{{result}}': lastHour('result', 'dmp_attestations_total'),
    }).span(6),
  ]);
}

function tiers(): Row {
  return row('Tiers', [
    graph('Tier sync lag', 'Time since level with the parent.', {
      '{{direction}}': onLeader('dmp_tier_lag_seconds', 'direction'),
    })
      .unit('s')
      .span(6),
    graph('Rows between tiers', 'In an hour, with the children that it refused.', {
      '{{direction}} {{result}}': lastHour('direction, result', 'dmp_tier_rows_total'),
      'set aside in a day': most('dmp_tier_set_aside_rows'),
      'child {{reason}}': lastHour('reason', 'dmp_tier_refusals_total'),
    }).span(6),
    graph('Mirror', "What other tiers' records take.", {
      records: most('dmp_tier_mirror_bytes'),
      limit: most('dmp_tier_mirror_limit_bytes'),
    })
      .unit('bytes')
      .span(6),
    graph('Chain life left', "A member's is renewed with the manifest.", {
      chain: `min(dmp_tier_certificate_expiry_timestamp_seconds{${ON_NODE}} > 0) - time()`,
    })
      .unit('s')
      .span(6),
  ]);
}

/** A peer source that is off has no metrics, and leaves its panels empty. */
function discovery(): Row {
  const results = (metric: string): string => rateBy('result', `${metric}{${ON_NODE}}`);
  return row('Discovery', [
    graph('Sources up', 'Each that is on: 1, or 0 while it is failing.', {
      '{{source}}': `min by (source) (dmp_discovery_up{${ON_NODE}})`,
    }),
    graph('Peers found', 'A node may be found by several sources.', {
      'DHT contacts': most('dmp_dht_contacts'),
      'topic members': most('dmp_rendezvous_members'),
      'topic neighbours': most('dmp_rendezvous_neighbors'),
      'on the LAN': most('dmp_lan_peers'),
    }),
    graph('DHT adverts', 'Those that it holds, and 1 while it advertises its own cluster.', {
      held: most('dmp_dht_values'),
      'own cluster': most('dmp_dht_advertising_cluster'),
    }),
    graph('DHT', 'Its lookups, and its own adverts sent out.', {
      'lookups {{result}}': results('dmp_dht_lookups_total'),
      'adverts {{result}}': results('dmp_dht_publishes_total'),
    }).unit('ops'),
    graph('Rendezvous', 'Limited means that the minute had enough records already.', {
      'lookups {{result}}': results('dmp_rendezvous_lookups_total'),
      'publishes {{result}}': results('dmp_rendezvous_publishes_total'),
      'merges {{rule}}': rateBy('rule', `dmp_rendezvous_merges_total{${ON_NODE}}`),
    }).unit('ops'),
    graph('LAN beacons', 'Sent, and accepted or why not.', {
      'sent {{result}}': results('dmp_lan_beacons_sent_total'),
      'heard {{result}}': results('dmp_lan_beacons_received_total'),
    }).unit('pps'),
  ]);
}

function runtime(): Row {
  const pods = `{${NODE_PODS}, ${ON_NODE}}`;
  return row('Process', [
    graph('CPU', 'Of one core.', {
      '{{pod}}': rateBy('pod', `process_cpu_seconds_total${pods}`),
    }).unit('percentunit'),
    graph('Memory', 'Resident.', {
      '{{pod}}': `max by (pod) (process_resident_memory_bytes${pods})`,
    }).unit('bytes'),
    graph('Event loop delay', 'Every request waits this long as well.', {
      '{{pod}}': `max by (pod) (nodejs_eventloop_lag_seconds${pods})`,
    }).unit('s'),
  ]);
}
