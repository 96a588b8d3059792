# A Prometheus rules file, which the chart also ships as a PrometheusRule. docs/how-to/alerts.md is its runbook.
# A node may have several pods, and a standby operator reports too, so every rule aggregates.
groups:
  - name: dmp-cluster
    rules:
      # From the nodes, since an operator that is gone is the likeliest cause. Our seq is the time
      # of signing, which gives the manifest's life. With any other seq, the margin is a day.
      - alert: DmpManifestNearExpiry
        expr: |
          min by (namespace, dmp_mesh_cluster, dmp_mesh_node) (
            (dmp_cluster_manifest_expiry_timestamp_seconds > 0) - time() < (
              (dmp_cluster_manifest_expiry_timestamp_seconds - dmp_cluster_manifest_seq > 0 < 5 * 366 * 86400) / 4
              or dmp_cluster_manifest_seq * 0 + 86400
            )
          )
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: A manifest is about to expire.
          description: The manifest on {{ $labels.namespace }}/{{ $labels.dmp_mesh_node }} expires in {{ $value | humanizeDuration }}.

      - alert: DmpManifestMissing
        expr: |
          min by (namespace, dmp_mesh_cluster, dmp_mesh_node) (
            dmp_cluster_manifest_expiry_timestamp_seconds{dmp_mesh_cluster!=""} == 0
            or (dmp_cluster_manifest_expiry_timestamp_seconds == 0
              and max_over_time(dmp_cluster_manifest_expiry_timestamp_seconds[1d]) > 0)
          )
        for: 10m
        labels: { severity: critical }
        annotations:
          summary: A member serves no manifest.
          description: The manifest on {{ $labels.namespace }}/{{ $labels.dmp_mesh_node }} has expired, or it never had one.

      - alert: DmpManifestDiverged
        expr: |
          max by (namespace, dmp_mesh_cluster) (dmp_cluster_manifest_seq{dmp_mesh_cluster!=""})
          != min by (namespace, dmp_mesh_cluster) (dmp_cluster_manifest_seq > 0)
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: Members serve different manifests.
          description: The members of {{ $labels.namespace }}/{{ $labels.dmp_mesh_cluster }} are not all on the same seq.

      # A client's write needs half of the listed nodes, rounded up.
      - alert: DmpQuorumAtRisk
        expr: |
          (max by (namespace, dmp_mesh_cluster) (dmp_operator_cluster_nodes{state="down"}) > 0)
          == floor(max by (namespace, dmp_mesh_cluster) (dmp_operator_cluster_nodes{state="listed"}) / 2)
        for: 3m
        labels: { severity: warning }
        annotations:
          summary: One more failure would stop writes.
          description: '{{ $labels.namespace }}/{{ $labels.dmp_mesh_cluster }} has {{ $value }} of its listed members down, and none to spare.'

      - alert: DmpQuorumLost
        expr: |
          max by (namespace, dmp_mesh_cluster) (dmp_operator_cluster_nodes{state="down"})
          > floor(max by (namespace, dmp_mesh_cluster) (dmp_operator_cluster_nodes{state="listed"}) / 2)
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: Clients cannot write.
          description: '{{ $labels.namespace }}/{{ $labels.dmp_mesh_cluster }} has {{ $value }} of its listed members down, which leaves fewer than a write needs.'

  - name: dmp-node
    rules:
      - alert: DmpNodeDown
        expr: max by (namespace, dmp_mesh_cluster, dmp_mesh_node) (up{app_kubernetes_io_name="dmp-node"}) == 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: A node does not answer.
          description: No pod of {{ $labels.namespace }}/{{ $labels.dmp_mesh_node }} can be scraped.

      - alert: DmpStoreDown
        expr: min by (namespace, dmp_mesh_cluster, dmp_mesh_node) (dmp_store_up) == 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: A node cannot reach its database.
          description: '{{ $labels.namespace }}/{{ $labels.dmp_mesh_node }} answers from memory and refuses writes.'

      - alert: DmpGossipStalled
        expr: |
          sum by (namespace, dmp_mesh_cluster, dmp_mesh_node) (increase(dmp_gossip_round_duration_seconds_count[30m])) == 0
          and max by (namespace, dmp_mesh_cluster, dmp_mesh_node) (dmp_seen_store_limit_rows) > 0
        for: 30m
        labels: { severity: warning }
        annotations:
          summary: A node has stopped gossiping.
          description: '{{ $labels.namespace }}/{{ $labels.dmp_mesh_node }} has heartbeats on, but finishes no round.'

      # In a large mesh most strangers are silent towards any one node, so they do not count.
      - alert: DmpNodeIsolated
        expr: |
          sum by (namespace, dmp_mesh_cluster, dmp_mesh_node) ({__name__=~"dmp_members|dmp_seeds", state="active"}) == 0
          and sum by (namespace, dmp_mesh_cluster, dmp_mesh_node) ({__name__=~"dmp_members|dmp_seeds"}) > 0
          and max by (namespace, dmp_mesh_cluster, dmp_mesh_node) (dmp_seen_store_limit_rows) > 0
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: A node is cut off.
          description: No member or seed answers {{ $labels.namespace }}/{{ $labels.dmp_mesh_node }}.

      # Rendezvous counts as up while it runs, even if no router has ever answered.
      - alert: DmpDiscoveryDown
        expr: |
          min by (namespace, dmp_mesh_cluster, dmp_mesh_node, source) (dmp_discovery_up) == 0
          or label_replace(
            max by (namespace, dmp_mesh_cluster, dmp_mesh_node) (dmp_rendezvous_dht_nodes) == 0,
            "source", "rendezvous", "", ""
          )
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: A way of finding peers keeps failing.
          description: The peer source {{ $labels.source }} keeps failing on {{ $labels.namespace }}/{{ $labels.dmp_mesh_node }}.

      - alert: DmpSyncLagging
        expr: |
          max by (namespace, dmp_mesh_cluster, dmp_mesh_node) (
            dmp_sync_lag_seconds and ignoring (peer) dmp_worker_leader == 1
          ) > 300
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: A member is behind another.
          description: '{{ $labels.namespace }}/{{ $labels.dmp_mesh_node }} last held all that another member had {{ $value | humanizeDuration }} ago.'

      - alert: DmpStoreNearCap
        expr: max by (namespace, dmp_mesh_cluster, dmp_mesh_node) (dmp_record_bytes / (dmp_record_limit_bytes > 0)) > 0.85
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: A node's store is nearly full.
          description: The records on {{ $labels.namespace }}/{{ $labels.dmp_mesh_node }} take {{ $value | humanizePercentage }} of their limit.

      - alert: DmpSeenStoreNearCap
        expr: max by (namespace, dmp_mesh_cluster, dmp_mesh_node) (dmp_seen_store_rows / (dmp_seen_store_limit_rows > 0)) > 0.9
        for: 30m
        labels: { severity: info }
        annotations:
          summary: A node's seen-store is nearly full.
          description: The seen-store of {{ $labels.namespace }}/{{ $labels.dmp_mesh_node }} is at {{ $value | humanizePercentage }} of its limit.

      # Any stranger can send a bad heartbeat, so only the refusal of our own is an alert. The
      # minimal profile pings twice in half an hour, which alone would be too few to go by.
      - alert: DmpHeartbeatsRejected
        expr: |
          sum by (namespace, dmp_mesh_cluster, dmp_mesh_node) (rate(dmp_heartbeats_sent_total{result="rejected"}[30m]))
          / sum by (namespace, dmp_mesh_cluster, dmp_mesh_node) (rate(dmp_heartbeats_sent_total{result=~"ok|rejected"}[30m]))
          > 0.5
          and sum by (namespace, dmp_mesh_cluster, dmp_mesh_node) (increase(dmp_heartbeats_sent_total{result="rejected"}[1h])) >= 3
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: Peers refuse a node's heartbeats.
          description: Peers refuse {{ $value | humanizePercentage }} of the heartbeats of {{ $labels.namespace }}/{{ $labels.dmp_mesh_node }}.

      - alert: DmpDnsErrors
        expr: |
          sum by (namespace, dmp_mesh_cluster, dmp_mesh_node) (rate(dmp_dns_queries_total{outcome="servfail"}[5m]))
          / sum by (namespace, dmp_mesh_cluster, dmp_mesh_node) (rate(dmp_dns_queries_total{outcome=~"noerror|nxdomain|servfail"}[5m]))
          > 0.05
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: A node fails DNS queries.
          description: '{{ $labels.namespace }}/{{ $labels.dmp_mesh_node }} answers {{ $value | humanizePercentage }} of its queries with SERVFAIL.'

  - name: dmp-consistency
    rules:
      # A member that is out of reach makes both logs lag, which DmpSyncLagging reports.
      - alert: DmpCredentialsLagging
        expr: |
          max by (namespace, dmp_mesh_cluster, dmp_mesh_node) (
            (dmp_sync_credentials_lag_seconds > 300 unless dmp_sync_lag_seconds > 300)
            and ignoring (peer) dmp_worker_leader == 1
          )
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: Credentials and revocations do not reach a member.
          description: '{{ $labels.namespace }}/{{ $labels.dmp_mesh_node }} last held all the credentials of another member {{ $value | humanizeDuration }} ago.'

      # Not dmp_sync_verified, which is also 0 for stock and 0.1.0 members, where nothing is wrong.
      - alert: DmpComparisonFailing
        expr: |
          count by (namespace, dmp_mesh_cluster, dmp_mesh_node) (
            (dmp_sync_failing == 1 unless dmp_sync_lag_seconds > 300 unless dmp_sync_credentials_lag_seconds > 300)
            and ignoring (peer) dmp_worker_leader == 1
          )
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: A member cannot compare its store with another's.
          description: The comparisons of {{ $labels.namespace }}/{{ $labels.dmp_mesh_node }} fail with {{ $value }} of the other members.

      - alert: DmpStoreIncomplete
        expr: max by (namespace, dmp_mesh_cluster, dmp_mesh_node) (dmp_sync_incomplete) == 1
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: A member lacks rows that others hold.
          description: '{{ $labels.namespace }}/{{ $labels.dmp_mesh_node }} answers SERVFAIL for every name that it does not hold.'

      - alert: DmpStoreQuarantined
        expr: max by (namespace, dmp_mesh_cluster, dmp_mesh_node) (dmp_store_quarantined) == 1
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: A member's store is quarantined.
          description: '{{ $labels.namespace }}/{{ $labels.dmp_mesh_node }} serves no records until it has caught up with another member.'

      # This counter and the next two often rise at start-up, before the first scrape, which
      # increase() cannot see. So in a process under an hour old, the whole count is taken.
      - alert: DmpRowsRepaired
        expr: |
          sum by (namespace, dmp_mesh_cluster, dmp_mesh_node, stream) (
            increase(dmp_sync_differences_total{result="repaired"}[1h]) > 0
            or (dmp_sync_differences_total{result="repaired"} > 0 and ignoring (stream, result) time() - process_start_time_seconds < 3600)
          )
        for: 1m
        labels: { severity: warning }
        annotations:
          summary: A comparison found rows that a member had missed.
          description: Within the last hour, {{ $labels.namespace }}/{{ $labels.dmp_mesh_node }} fetched {{ $labels.stream }} that replication should have brought.

      - alert: DmpStoreDamaged
        expr: |
          sum by (namespace, dmp_mesh_cluster, dmp_mesh_node) (
            increase(dmp_store_scrubbed_rows_total[1h]) > 0
            or (dmp_store_scrubbed_rows_total > 0 and ignoring (finding) time() - process_start_time_seconds < 3600)
          )
        for: 1m
        labels: { severity: warning }
        annotations:
          summary: Rows were wrong on a node's disk.
          description: Within the last hour, {{ $labels.namespace }}/{{ $labels.dmp_mesh_node }} found rows in its database that were damaged, lost or stray.

      - alert: DmpStoreIdentityChanged
        expr: |
          sum by (namespace, dmp_mesh_cluster, dmp_mesh_node, reason) (
            increase(dmp_store_identity_changes_total[1h]) > 0
            or (dmp_store_identity_changes_total > 0 and ignoring (reason) time() - process_start_time_seconds < 3600)
          )
        for: 1m
        labels: { severity: warning }
        annotations:
          summary: A node's store went back, was copied or was damaged.
          description: Within the last hour, the store of {{ $labels.namespace }}/{{ $labels.dmp_mesh_node }} got a new identity, with the reason {{ $labels.reason }}.

      # One wrong clock gives every member an offset, so only a pod that differs from most is named.
      - alert: DmpClockOffset
        expr: |
          max by (namespace, dmp_mesh_cluster, dmp_mesh_node) (
            min without (peer) (abs(dmp_clock_offset_seconds) > 30)
            and avg without (peer) (abs(dmp_clock_offset_seconds) > bool 30) > 0.5
            unless dmp_clock_disputed == 1
          )
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: A member's clock has drifted.
          description: The clock of {{ $labels.namespace }}/{{ $labels.dmp_mesh_node }} is at least {{ $value | humanizeDuration }} from those of most other members.

      - alert: DmpClockDisputed
        expr: max by (namespace, dmp_mesh_cluster, dmp_mesh_node) (dmp_clock_disputed) == 1
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: A member refuses writes because of its clock.
          description: The clock of {{ $labels.namespace }}/{{ $labels.dmp_mesh_node }} is more than 5 minutes from those of the other members.

  - name: dmp-federation
    rules:
      # A new list of builds takes a minute or two to reach a pod, which then clears its own alert.
      - alert: DmpFraudSuspected
        expr: max by (namespace, dmp_mesh_cluster, dmp_mesh_node, role) (dmp_fraud_alerts) > 0
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: A peer runs an unexpected build, or cannot prove its key.
          description: '{{ $value }} of the {{ $labels.role }}s of {{ $labels.namespace }}/{{ $labels.dmp_mesh_node }} failed attestation.'

      # A seed may well have another policy. That matters only if one of the two refuses the other.
      - alert: DmpPolicyRefused
        expr: |
          max by (namespace, dmp_mesh_cluster, dmp_mesh_node) (dmp_policy_mismatches{role="seed"}) > 0
          and (
            sum by (namespace, dmp_mesh_cluster, dmp_mesh_node) (increase(dmp_policy_refusals_total[1h])) > 0
            or sum by (namespace, dmp_mesh_cluster, dmp_mesh_node) (increase(dmp_heartbeats_sent_total{result="rejected"}[1h])) > 0
          )
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: A node and its seed refuse each other's policy.
          description: The policy of {{ $labels.namespace }}/{{ $labels.dmp_mesh_node }} parts it from {{ $value }} of its seeds.

      # From the operator, since a member's own chain ends with each manifest, and is renewed with it.
      - alert: DmpCertificateNearExpiry
        expr: |
          (
            min by (namespace, dmp_mesh_cluster) (dmp_operator_certificate_expiry_timestamp_seconds{dmp_mesh_cluster!=""})
            or min by (namespace, dmp_mesh_node) (dmp_operator_certificate_expiry_timestamp_seconds{dmp_mesh_cluster=""})
          ) - time()
          and on (namespace, dmp_mesh_cluster, dmp_mesh_node) dmp_operator_condition{reason="CertificateExpiring"}
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: A tier certificate is close to its end.
          description: The certificate of {{ $labels.namespace }}/{{ or $labels.dmp_mesh_node $labels.dmp_mesh_cluster }} expires in {{ $value | humanizeDuration }}.

      # A cluster's condition speaks for its members.
      - alert: DmpCertificateUnusable
        expr: |
          max by (namespace, dmp_mesh_cluster, dmp_mesh_node, reason) (
            dmp_operator_condition{type="AwaitingCertificate", reason!="CertificateExpiring"}
            unless dmp_operator_condition{kind="DmpNode", dmp_mesh_cluster!=""}
          )
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: A tier certificate is missing or refused.
          description: '{{ $labels.namespace }}/{{ or $labels.dmp_mesh_node $labels.dmp_mesh_cluster }} awaits a certificate, with {{ $labels.reason }}.'

      - alert: DmpTierSyncLagging
        expr: max by (namespace, dmp_mesh_cluster, dmp_mesh_node) (dmp_tier_lag_seconds) > 300
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: A node is behind its parent tier.
          description: '{{ $labels.namespace }}/{{ $labels.dmp_mesh_node }} was last level with its parent {{ $value | humanizeDuration }} ago.'

      - alert: DmpTierRowsSetAside
        expr: max by (namespace, dmp_mesh_cluster, dmp_mesh_node) (dmp_tier_set_aside_rows) > 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: Records did not cross between tiers.
          description: '{{ $labels.namespace }}/{{ $labels.dmp_mesh_node }} has set {{ $value }} of its rows aside within a day.'

      - alert: DmpTierMirrorNearCap
        expr: max by (namespace, dmp_mesh_cluster, dmp_mesh_node) (dmp_tier_mirror_bytes / (dmp_tier_mirror_limit_bytes > 0)) > 0.85
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: A node has little room left for other tiers' records.
          description: Other tiers' records on {{ $labels.namespace }}/{{ $labels.dmp_mesh_node }} take {{ $value | humanizePercentage }} of their limit.

  - name: dmp-operator
    rules:
      - alert: DmpOperatorDown
        expr: absent(dmp_operator_leader == 1)
        for: 10m
        labels: { severity: critical }
        annotations:
          summary: No operator is leading.
          description: Nodes serve on, but no manifest is renewed and no change is applied.

      - alert: DmpOperatorWatchStale
        expr: time() - min by (scope) (dmp_operator_watch_last_contact_timestamp_seconds) > 300
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: The operator does not see changes.
          description: A watch on the namespace {{ $labels.scope }} hears nothing from the API server.

      - alert: DmpReconcileFailing
        expr: max by (kind) (dmp_operator_queue_failing) > 0
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: The operator keeps failing on a resource.
          description: Reconciles fail for {{ $value }} of the {{ $labels.kind }}s.

      # A cluster's condition speaks for its members.
      - alert: DmpResourceDegraded
        expr: |
          max by (kind, namespace, dmp_mesh_cluster, dmp_mesh_node, reason) (
            dmp_operator_condition{type="Degraded"}
            unless dmp_operator_condition{kind="DmpNode", dmp_mesh_cluster!=""}
          )
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: The operator cannot do all that a resource asks.
          description: The {{ $labels.kind }} {{ $labels.namespace }}/{{ or $labels.dmp_mesh_node $labels.dmp_mesh_cluster }} is degraded with {{ $labels.reason }}.

      - alert: DmpResourceStalled
        expr: max by (kind, namespace, dmp_mesh_cluster, dmp_mesh_node, reason) (dmp_operator_condition{type="Stalled"}) == 1
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: A resource needs somebody to act.
          description: The {{ $labels.kind }} {{ $labels.namespace }}/{{ or $labels.dmp_mesh_node $labels.dmp_mesh_cluster }} is stalled with {{ $labels.reason }}.

      - alert: DmpResourceNotReady
        expr: |
          max by (kind, namespace, dmp_mesh_cluster, dmp_mesh_node) (dmp_operator_condition{type="Ready"}) == 0
          unless max by (kind, namespace, dmp_mesh_cluster, dmp_mesh_node) (dmp_operator_condition{type="Stalled"}) == 1
        for: 30m
        labels: { severity: warning }
        annotations:
          summary: A resource does not become ready.
          description: The {{ $labels.kind }} {{ $labels.namespace }}/{{ or $labels.dmp_mesh_node $labels.dmp_mesh_cluster }} has been waiting for half an hour.
