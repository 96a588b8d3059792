- apiVersion: dmp.mesh/v1alpha1
  kind: DmpCluster
  metadata:
    annotations:
      kubectl.kubernetes.io/last-applied-configuration: |
        {"apiVersion":"dmp.mesh/v1alpha1","kind":"DmpCluster","metadata":{"annotations":{},"name":"mesh","namespace":"dmp-e2e-63c7a9"},"spec":{"bootstrap":[{"domain":"mesh.example.com"}],"clusterName":"mesh.example.com","nodes":2,"template":{"auth":{"registration":{"allowedDomains":["mesh.example.com"],"enabled":true}},"discovery":{"dht":{"enabled":true}},"dns":{"update":{"enabled":true}},"federation":{"attestation":{"enabled":true}},"heartbeat":{"enabled":true,"intervalSeconds":30}}}}
    creationTimestamp: 2026-12-24T15:11:24Z
    generation: 1
    name: mesh
    namespace: dmp-e2e-63c7a9
    resourceVersion: "459"
    uid: 5e62d139-d4cb-4e17-a9f5-50fa9f50b942
  spec:
    bootstrap:
      - domain: mesh.example.com
        fallbacks: []
    clusterName: mesh.example.com
    disruptionBudget:
      enabled: true
    dnsService:
      externalTrafficPolicy: Local
      type: ClusterIP
    externalNodes: []
    manifest:
      delistAfter: 5m
      ttl: 168h
    nodes: 2
    template:
      auth:
        mode: MultiTenant
        registration:
          allowedDomains:
            - mesh.example.com
          enabled: true
          rateLimit:
            burst: 5
            perHour: 5
          ttlDays: 90
        tokenRateLimit:
          burst: 50
          perSecond: 10
      discovery:
        dht:
          advertiseCluster: true
          advertiseContent: true
          bootstrap: []
          enabled: true
          grants: []
          maxValues: 10000
          presenceTtlSeconds: 30
          refreshSeconds: 3600
          republishSeconds: 86400
          stunServers: []
        lan:
          enabled: false
          intervalSeconds: 30
          port: 6780
      dns:
        addresses: []
        extraZones: []
        nameServers: []
        rateLimit:
          burst: 200
          perSecond: 50
        ttlSeconds: 60
        update:
          claims:
            mailboxes: All
            maxTtlSeconds: 86400
            rateLimit:
              burst: 30
              perMinute: 30
          enabled: true
          keyScope: Mail
      endpoints: {}
      federation:
        attestation:
          builds: []
          enabled: true
        policy:
          accept: []
          graceSeconds: 86400
          required: false
      heartbeat:
        dns:
          requireDnssec: false
          resolvers: []
        enabled: true
        intervalSeconds: 30
        retentionHours: 72
        seeds: []
        seenMaxRows: 10000
        seenRateLimit:
          burst: 60
          perMinute: 60
        signer: Node
        submitRateLimit:
          burst: 10
          perMinute: 10
        ttlSeconds: 86400
      http:
        rateLimit:
          burst: 100
          perSecond: 10
      logLevel: info
      network:
        peerAllowCidrs: []
        trustedProxies: []
      pod:
        user: Fixed
      records:
        maxStoreMiB: 128
        maxTtlSeconds: 86400
        maxValueBytes: 2048
        maxValuesPerName: 64
        maxWriterMiB: 8
      service:
        externalTrafficPolicy: Local
        type: ClusterIP
      storage:
        sqlite:
          size: 1Gi
          whenDeleted: Retain
      sync:
        intervalSeconds: 10
  status:
    bootstrap:
      - domain: mesh.example.com
        expiresAt: 2026-12-31T15:11:25Z
        publicKey: feb61346680bc05d3e475b4ef3f8e2e38289e1d67e7c125f4f27ac32cec4a7a3
        seq: 1798125085
        wire: v=dmp1;t=bootstrap;RE1QQlMwMQAAAABrLTYdAAAAAGs2cJ3+thNGaAvAXT5HW07z+OLjgonh1n58El9PJ6wyzsSnoxBtZXNoLmV4YW1wbGUuY29tAQAKEG1lc2guZXhhbXBsZS5jb23+thNGaAvAXT5HW07z+OLjgonh1n58El9PJ6wyzsSno/N1DN2M/XjZEATalAN451GXzvOXiXMiz7fH45IK0hwN05oV8+n/jFDAc9h+65ChMSVITi1T17dT0Q7tFC728gU=
    builds:
      - hash: b3366b7247a7ce12f94b5019229d6fe027818817e872e17b22c9eaea5870ede0
        image: localhost/dmp-operator:db9c47cb6088
    conditions:
      - lastTransitionTime: 2026-12-24T15:11:33Z
        message: Every node is listed and serves the manifest
        observedGeneration: 1
        reason: Serving
        status: "True"
        type: Ready
      - lastTransitionTime: 2026-12-24T15:11:25Z
        message: A peer that discovery finds outside Kubernetes cannot reach the Service
          address that is advertised to it; set endpoints.http
        observedGeneration: 1
        reason: InternalEndpoint
        status: "True"
        type: GossipLimited
    delegation:
      - mesh.example.com. IN NS mesh.example.com.
      - mesh.example.com. IN A 10.96.63.187
    federation:
      failedAttestations: 0
      policyFingerprint: e995e1c6fbceaf4dbba2e01b205fac4f2c2d1ee247b31042bc4b742ff22df27e
    image: localhost/dmp-operator:db9c47cb6088
    manifest:
      expiresAt: 2026-12-31T15:11:31Z
      nodes:
        - mesh-0
        - mesh-1
      seq: 1798125091
      wire: v=dmp1;t=cluster;RE1QQ0wwMQAAAABrLTYjAAAAAGs2cKP+thNGaAvAXT5HW07z+OLjgonh1n58El9PJ6wyzsSnoxBtZXNoLmV4YW1wbGUuY29tAgZtZXNoLTAAIGh0dHA6Ly9tZXNoLTAuZG1wLWUyZS02M2M3YTkuc3ZjABAxMC45Ni4xOTUuMTc1OjUzBm1lc2gtMQAgaHR0cDovL21lc2gtMS5kbXAtZTJlLTYzYzdhOS5zdmMAEDEwLjk2LjE5NC4xOTY6NTO0Vie/J7/86hIKNMIRpiCaqgf/ZJtf7fJ/1WW2OkQk9C+WJglbYtKU4AbaetdRrchDovTJP7iC4Mzm4Na4yg0P
    nodes: 2
    observedGeneration: 1
    publicKey: feb61346680bc05d3e475b4ef3f8e2e38289e1d67e7c125f4f27ac32cec4a7a3
    readyNodes: 2
    selector: dmp.mesh/cluster=mesh
- apiVersion: dmp.mesh/v1alpha1
  kind: DmpNode
  metadata:
    annotations:
      dmp.mesh/applied-hash: ef318560e3b307fa
    creationTimestamp: 2026-12-24T15:11:24Z
    generation: 1
    labels:
      app.kubernetes.io/managed-by: dmp-operator
      dmp.mesh/cluster: mesh
    name: mesh-0
    namespace: dmp-e2e-63c7a9
    ownerReferences:
      - apiVersion: dmp.mesh/v1alpha1
        blockOwnerDeletion: true
        controller: true
        kind: DmpCluster
        name: mesh
        uid: 5e62d139-d4cb-4e17-a9f5-50fa9f50b942
    resourceVersion: "458"
    uid: fb5e2654-507d-4ae4-aa30-0dbb1a881115
  spec:
    auth:
      mode: MultiTenant
      registration:
        allowedDomains:
          - mesh.example.com
        enabled: true
        rateLimit:
          burst: 5
          perHour: 5
        ttlDays: 90
      tokenRateLimit:
        burst: 50
        perSecond: 10
    clusterRef:
      name: mesh
    discovery:
      dht:
        advertiseCluster: true
        advertiseContent: true
        bootstrap: []
        enabled: true
        grants: []
        maxValues: 10000
        presenceTtlSeconds: 30
        refreshSeconds: 3600
        republishSeconds: 86400
        stunServers: []
      lan:
        enabled: false
        intervalSeconds: 30
        port: 6780
    dns:
      addresses: []
      extraZones: []
      nameServers: []
      rateLimit:
        burst: 200
        perSecond: 50
      ttlSeconds: 60
      update:
        claims:
          mailboxes: All
          maxTtlSeconds: 86400
          rateLimit:
            burst: 30
            perMinute: 30
        enabled: true
        keyScope: Mail
    endpoints: {}
    federation:
      attestation:
        builds: []
        enabled: true
      policy:
        accept: []
        graceSeconds: 86400
        required: false
    heartbeat:
      dns:
        requireDnssec: false
        resolvers: []
      enabled: true
      intervalSeconds: 30
      retentionHours: 72
      seeds: []
      seenMaxRows: 10000
      seenRateLimit:
        burst: 60
        perMinute: 60
      signer: Node
      submitRateLimit:
        burst: 10
        perMinute: 10
      ttlSeconds: 86400
    http:
      rateLimit:
        burst: 100
        perSecond: 10
    image: localhost/dmp-operator:db9c47cb6088
    logLevel: info
    network:
      peerAllowCidrs: []
      trustedProxies: []
    pod:
      user: Fixed
    records:
      maxStoreMiB: 128
      maxTtlSeconds: 86400
      maxValueBytes: 2048
      maxValuesPerName: 64
      maxWriterMiB: 8
    service:
      externalTrafficPolicy: Local
      type: ClusterIP
    storage:
      sqlite:
        size: 1Gi
        whenDeleted: Retain
    sync:
      intervalSeconds: 10
  status:
    bootstrap:
      - domain: mesh.example.com
        seq: 1798125085
    caughtUp: true
    conditions:
      - lastTransitionTime: 2026-12-24T15:11:31Z
        message: The node is running
        observedGeneration: 1
        reason: Running
        status: "True"
        type: Ready
      - lastTransitionTime: 2026-12-24T15:11:25Z
        message: A peer that discovery finds outside Kubernetes cannot reach the Service
          address that is advertised to it; set endpoints.http
        observedGeneration: 1
        reason: InternalEndpoint
        status: "True"
        type: GossipLimited
    endpoints:
      dns: 10.96.195.175:53
      http: http://mesh-0.dmp-e2e-63c7a9.svc
    federation:
      failedAttestations: 0
      policyFingerprint: e995e1c6fbceaf4dbba2e01b205fac4f2c2d1ee247b31042bc4b742ff22df27e
    image: localhost/dmp-operator:db9c47cb6088
    manifestSeq: 1798125091
    nodeId: mesh-0
    observedGeneration: 1
    publicKey: 9f1242caf1bf137e8be928f1815dc22b0561cb703cf48f5bb43d366019ae2e56
    readyReplicas: 1
    replicas: 1
    selector: dmp.mesh/node=mesh-0
- apiVersion: dmp.mesh/v1alpha1
  kind: DmpNode
  metadata:
    annotations:
      dmp.mesh/applied-hash: c787b004c564386e
    creationTimestamp: 2026-12-24T15:11:24Z
    generation: 1
    labels:
      app.kubernetes.io/managed-by: dmp-operator
      dmp.mesh/cluster: mesh
    name: mesh-1
    namespace: dmp-e2e-63c7a9
    ownerReferences:
      - apiVersion: dmp.mesh/v1alpha1
        blockOwnerDeletion: true
        controller: true
        kind: DmpCluster
        name: mesh
        uid: 5e62d139-d4cb-4e17-a9f5-50fa9f50b942
    resourceVersion: "456"
    uid: 86c329f8-d707-46ac-92d4-b736b0df8671
  spec:
    auth:
      mode: MultiTenant
      registration:
        allowedDomains:
          - mesh.example.com
        enabled: true
        rateLimit:
          burst: 5
          perHour: 5
        ttlDays: 90
      tokenRateLimit:
        burst: 50
        perSecond: 10
    clusterRef:
      name: mesh
    discovery:
      dht:
        advertiseCluster: true
        advertiseContent: true
        bootstrap: []
        enabled: true
        grants: []
        maxValues: 10000
        presenceTtlSeconds: 30
        refreshSeconds: 3600
        republishSeconds: 86400
        stunServers: []
      lan:
        enabled: false
        intervalSeconds: 30
        port: 6780
    dns:
      addresses: []
      extraZones: []
      nameServers: []
      rateLimit:
        burst: 200
        perSecond: 50
      ttlSeconds: 60
      update:
        claims:
          mailboxes: All
          maxTtlSeconds: 86400
          rateLimit:
            burst: 30
            perMinute: 30
        enabled: true
        keyScope: Mail
    endpoints: {}
    federation:
      attestation:
        builds: []
        enabled: true
      policy:
        accept: []
        graceSeconds: 86400
        required: false
    heartbeat:
      dns:
        requireDnssec: false
        resolvers: []
      enabled: true
      intervalSeconds: 30
      retentionHours: 72
      seeds: []
      seenMaxRows: 10000
      seenRateLimit:
        burst: 60
        perMinute: 60
      signer: Node
      submitRateLimit:
        burst: 10
        perMinute: 10
      ttlSeconds: 86400
    http:
      rateLimit:
        burst: 100
        perSecond: 10
    image: localhost/dmp-operator:db9c47cb6088
    logLevel: info
    network:
      peerAllowCidrs: []
      trustedProxies: []
    pod:
      user: Fixed
    records:
      maxStoreMiB: 128
      maxTtlSeconds: 86400
      maxValueBytes: 2048
      maxValuesPerName: 64
      maxWriterMiB: 8
    service:
      externalTrafficPolicy: Local
      type: ClusterIP
    storage:
      sqlite:
        size: 1Gi
        whenDeleted: Retain
    sync:
      intervalSeconds: 10
  status:
    bootstrap:
      - domain: mesh.example.com
        seq: 1798125085
    caughtUp: true
    conditions:
      - lastTransitionTime: 2026-12-24T15:11:31Z
        message: The node is running
        observedGeneration: 1
        reason: Running
        status: "True"
        type: Ready
      - lastTransitionTime: 2026-12-24T15:11:25Z
        message: A peer that discovery finds outside Kubernetes cannot reach the Service
          address that is advertised to it; set endpoints.http
        observedGeneration: 1
        reason: InternalEndpoint
        status: "True"
        type: GossipLimited
    endpoints:
      dns: 10.96.194.196:53
      http: http://mesh-1.dmp-e2e-63c7a9.svc
    federation:
      failedAttestations: 0
      policyFingerprint: e995e1c6fbceaf4dbba2e01b205fac4f2c2d1ee247b31042bc4b742ff22df27e
    image: localhost/dmp-operator:db9c47cb6088
    manifestSeq: 1798125091
    nodeId: mesh-1
    observedGeneration: 1
    publicKey: 6e5a9744607fcf78661a0d1a43cb40cdc3648000c40f4086d4bbb7f4d5dc5199
    readyReplicas: 1
    replicas: 1
    selector: dmp.mesh/node=mesh-1
- apiVersion: dmp.mesh/v1alpha1
  kind: DmpNode
  metadata:
    annotations:
      kubectl.kubernetes.io/last-applied-configuration: |
        {"apiVersion":"dmp.mesh/v1alpha1","kind":"DmpNode","metadata":{"annotations":{},"name":"solo","namespace":"dmp-e2e-63c7a9"},"spec":{"heartbeat":{"enabled":true,"seeds":["http://mesh-0"]}}}
    creationTimestamp: 2026-12-24T15:11:24Z
    generation: 1
    name: solo
    namespace: dmp-e2e-63c7a9
    resourceVersion: "423"
    uid: 29df9a33-e453-45e3-b340-3adaf06c40ab
  spec:
    auth:
      mode: MultiTenant
      registration:
        allowedDomains: []
        enabled: false
        rateLimit:
          burst: 5
          perHour: 5
        ttlDays: 90
      tokenRateLimit:
        burst: 50
        perSecond: 10
    discovery:
      dht:
        advertiseCluster: true
        advertiseContent: true
        bootstrap: []
        enabled: false
        grants: []
        maxValues: 10000
        presenceTtlSeconds: 30
        refreshSeconds: 3600
        republishSeconds: 86400
        stunServers: []
      lan:
        enabled: false
        intervalSeconds: 30
        port: 6780
    dns:
      addresses: []
      extraZones: []
      nameServers: []
      rateLimit:
        burst: 200
        perSecond: 50
      ttlSeconds: 60
      update:
        claims:
          mailboxes: All
          maxTtlSeconds: 86400
          rateLimit:
            burst: 30
            perMinute: 30
        enabled: false
        keyScope: Mail
    endpoints: {}
    federation:
      attestation:
        builds: []
        enabled: false
      policy:
        accept: []
        graceSeconds: 86400
        required: false
    heartbeat:
      dns:
        requireDnssec: false
        resolvers: []
      enabled: true
      retentionHours: 72
      seeds:
        - http://mesh-0
      seenMaxRows: 10000
      seenRateLimit:
        burst: 60
        perMinute: 60
      signer: Node
      submitRateLimit:
        burst: 10
        perMinute: 10
      ttlSeconds: 86400
    http:
      rateLimit:
        burst: 100
        perSecond: 10
    logLevel: info
    network:
      peerAllowCidrs: []
      trustedProxies: []
    pod:
      user: Fixed
    records:
      maxStoreMiB: 128
      maxTtlSeconds: 86400
      maxValueBytes: 2048
      maxValuesPerName: 64
      maxWriterMiB: 8
    service:
      externalTrafficPolicy: Local
      type: ClusterIP
    storage:
      sqlite:
        size: 1Gi
        whenDeleted: Retain
    sync:
      intervalSeconds: 10
  status:
    builds:
      - hash: b3366b7247a7ce12f94b5019229d6fe027818817e872e17b22c9eaea5870ede0
        image: localhost/dmp-operator:db9c47cb6088
    caughtUp: true
    conditions:
      - lastTransitionTime: 2026-12-24T15:11:31Z
        message: The node is running
        observedGeneration: 1
        reason: Running
        status: "True"
        type: Ready
    endpoints:
      dns: 10.96.151.211:53
      http: http://solo.dmp-e2e-63c7a9.svc
    federation:
      policyFingerprint: f28af19514e9d3ee09c341c69c4e309854da9f67132ff9a27db322f7df799613
    image: localhost/dmp-operator:db9c47cb6088
    nodeId: solo
    observedGeneration: 1
    publicKey: 6f0edd309d186e657828aae62bc71086c53db1826690f24bc3b5d2b81fa144d1
    readyReplicas: 1
    replicas: 1
    selector: dmp.mesh/node=solo
- apiVersion: v1
  data:
    operator-token: OWQ2ZDAxMDU0NzkzOWJhYjBiOWM1YWVjOWJmOTA3OGU3NDRlMWRlMjJiZWFmMDE4NDgzMmRkY2VmOTIwZDIzNQ==
    seed: NTMxYTUxZTE4ODZjNjYxYjkwMTQwYzY3N2NiOWUwZjNhMjU5NjEwODVjNjFlMmNhZTI4NWRlNTkxOWUxMWNjOQo=
  kind: Secret
  metadata:
    creationTimestamp: 2026-12-24T15:11:25Z
    labels:
      app.kubernetes.io/managed-by: dmp-operator
      app.kubernetes.io/name: dmp-node
      dmp.mesh/cluster: mesh
      dmp.mesh/node: mesh-0
    name: mesh-0-node-key
    namespace: dmp-e2e-63c7a9
    ownerReferences:
      - apiVersion: v1
        kind: PersistentVolumeClaim
        name: mesh-0-data
        uid: 21725e93-48ff-4363-8fe5-79c204e7e24b
    resourceVersion: "313"
    uid: a58409df-a47b-4828-8de1-826404f5a8e7
  type: Opaque
- apiVersion: v1
  data:
    operator-token: ZTRmOGZkYzE1YWRkYzRjMTlkYTE3YWIwNjM4ZGM3NmI1NzA2ZDhiMTZhMjA2NjU3ZWQzNTMzMDFmZGY1ZDBlNA==
    seed: NGNlNmNkNWQ2ZWI1ZjRlYTgwOWNmODE0MjFlYzVmNWE1NjQxYThiYjI2MjYxM2IzNWRmNWRkMTVjYTFhYmRhNAo=
  kind: Secret
  metadata:
    creationTimestamp: 2026-12-24T15:11:25Z
    labels:
      app.kubernetes.io/managed-by: dmp-operator
      app.kubernetes.io/name: dmp-node
      dmp.mesh/cluster: mesh
      dmp.mesh/node: mesh-1
    name: mesh-1-node-key
    namespace: dmp-e2e-63c7a9
    ownerReferences:
      - apiVersion: v1
        kind: PersistentVolumeClaim
        name: mesh-1-data
        uid: 93d440c7-c243-42ce-b1df-2ff62f68a3e0
    resourceVersion: "317"
    uid: 9fc66554-81a6-4896-8847-7bf79abce2be
  type: Opaque
- apiVersion: v1
  data:
    seed: MmIwNTBjNTIxYzVlMDNlYmRiZjEzMGEzNzZkNjI3YjI3YTg3ODBiNmY2ZGY1MjI1NGM2YzIxYTAxMTRmMTg0Mgo=
  kind: Secret
  metadata:
    creationTimestamp: 2026-12-24T15:11:24Z
    labels:
      app.kubernetes.io/managed-by: dmp-operator
      dmp.mesh/cluster: mesh
    name: mesh-signing-key
    namespace: dmp-e2e-63c7a9
    resourceVersion: "278"
    uid: 72b21113-4e05-462b-a0d0-6ec754496615
  type: Opaque
- apiVersion: v1
  data:
    member-secret: ZTVlZDE3NWFlYTczOTFkODgzZTA3NTA5MmE0Mjg0M2IyNzk4M2FmNzNmODhiYTM4ZTgxODdmMWNjZmU2YTFhOA==
    operator-token: YzU4MDA4MTRiMGRlNjNjZmJjZmM0NTdmZWQwZTljNjg1ZjIwOTcyNjAwOTBlYzMxMjk2YTI2ZDIzZWM1ZThlMA==
    peer-token: YzliODA3NmY2MGJiMmU5MjdlM2Y0M2EzYmY0ZDFlZDdjZmEyNDQyZGJhYjNhY2JhMWI0NDJlZmQ3MDIwN2U0MA==
  kind: Secret
  metadata:
    creationTimestamp: 2026-12-24T15:11:24Z
    labels:
      app.kubernetes.io/managed-by: dmp-operator
      dmp.mesh/cluster: mesh
    name: mesh-tokens
    namespace: dmp-e2e-63c7a9
    resourceVersion: "279"
    uid: 4ccbad02-6160-4a73-8393-a985fc40cd94
  type: Opaque
- apiVersion: v1
  data:
    operator-token: N2M3Nzk4M2E1YzM1ZmFmYjUyMmI5NWU5MjFkYjliMzE0Nzk4M2UzOGZhNDdhNGY0ZDRkNDcxYTgwZDI4NDk0Mw==
    seed: ZjQ4ZjYxMTA4Yjg3YmU5NGNlNzQwMTg4NTRkYjE3MzQ0YWU3NmY2OTVjZmVlYjI4ZGRkZDM5ZmJkNGVjNDIxYgo=
  kind: Secret
  metadata:
    creationTimestamp: 2026-12-24T15:11:25Z
    labels:
      app.kubernetes.io/managed-by: dmp-operator
      app.kubernetes.io/name: dmp-node
      dmp.mesh/node: solo
    name: solo-node-key
    namespace: dmp-e2e-63c7a9
    ownerReferences:
      - apiVersion: v1
        kind: PersistentVolumeClaim
        name: solo-data
        uid: afaa660c-81a6-4cc4-b040-57aab47dfce7
    resourceVersion: "315"
    uid: 49773510-8fac-4349-9d27-e1a13d03bacd
  type: Opaque
- apiVersion: v1
  data:
    bootstrap: |
      v=dmp1;t=bootstrap;RE1QQlMwMQAAAABrLTYdAAAAAGs2cJ3+thNGaAvAXT5HW07z+OLjgonh1n58El9PJ6wyzsSnoxBtZXNoLmV4YW1wbGUuY29tAQAKEG1lc2guZXhhbXBsZS5jb23+thNGaAvAXT5HW07z+OLjgonh1n58El9PJ6wyzsSno/N1DN2M/XjZEATalAN451GXzvOXiXMiz7fH45IK0hwN05oV8+n/jFDAc9h+65ChMSVITi1T17dT0Q7tFC728gU=
    builds: |
      b3366b7247a7ce12f94b5019229d6fe027818817e872e17b22c9eaea5870ede0
    chain: ""
    deny: ""
    grant: '{"type":"grant","community_id":"ed25519:_rYTRmgLwF0-R1tO8_ji44KJ4dZ-fBJfTyesMs7Ep6M","node_id":"ed25519:nxJCyvG_E36L6SjxgV3CKwVhy3A89I9btD02YBmuLlY","expires_at":1798729891,"signature":"ed25519:M7wOFOoCBg3a_WYtDVyYTZ9Vzw8W9k9mvECU2gc-mszsQZGCKZM8NbpkRQ8hbwb2JmciRrnHQoV0WIBRNyh1DA"}'
    manifest: v=dmp1;t=cluster;RE1QQ0wwMQAAAABrLTYjAAAAAGs2cKP+thNGaAvAXT5HW07z+OLjgonh1n58El9PJ6wyzsSnoxBtZXNoLmV4YW1wbGUuY29tAgZtZXNoLTAAIGh0dHA6Ly9tZXNoLTAuZG1wLWUyZS02M2M3YTkuc3ZjABAxMC45Ni4xOTUuMTc1OjUzBm1lc2gtMQAgaHR0cDovL21lc2gtMS5kbXAtZTJlLTYzYzdhOS5zdmMAEDEwLjk2LjE5NC4xOTY6NTO0Vie/J7/86hIKNMIRpiCaqgf/ZJtf7fJ/1WW2OkQk9C+WJglbYtKU4AbaetdRrchDovTJP7iC4Mzm4Na4yg0P
    members.json: |
      {
        "nodes": [
          {
            "node_id": "mesh-0",
            "http_endpoint": "http://mesh-0.dmp-e2e-63c7a9.svc",
            "dial": "http://mesh-0.dmp-e2e-63c7a9.svc"
          },
          {
            "node_id": "mesh-1",
            "http_endpoint": "http://mesh-1.dmp-e2e-63c7a9.svc",
            "dial": "http://mesh-1.dmp-e2e-63c7a9.svc"
          }
        ]
      }
    seeds: |
      http://mesh-1.dmp-e2e-63c7a9.svc
  kind: ConfigMap
  metadata:
    annotations:
      dmp.mesh/applied-hash: 23b8444ed8623417
    creationTimestamp: 2026-12-24T15:11:25Z
    labels:
      app.kubernetes.io/managed-by: dmp-operator
      app.kubernetes.io/name: dmp-node
      dmp.mesh/cluster: mesh
      dmp.mesh/node: mesh-0
    name: mesh-0-config
    namespace: dmp-e2e-63c7a9
    ownerReferences:
      - apiVersion: dmp.mesh/v1alpha1
        blockOwnerDeletion: true
        controller: true
        kind: DmpNode
        name: mesh-0
        uid: fb5e2654-507d-4ae4-aa30-0dbb1a881115
    resourceVersion: "447"
    uid: ee201d8f-f6ef-459e-a6e3-cfaca4582c05
- apiVersion: v1
  data:
    bootstrap: |
      v=dmp1;t=bootstrap;RE1QQlMwMQAAAABrLTYdAAAAAGs2cJ3+thNGaAvAXT5HW07z+OLjgonh1n58El9PJ6wyzsSnoxBtZXNoLmV4YW1wbGUuY29tAQAKEG1lc2guZXhhbXBsZS5jb23+thNGaAvAXT5HW07z+OLjgonh1n58El9PJ6wyzsSno/N1DN2M/XjZEATalAN451GXzvOXiXMiz7fH45IK0hwN05oV8+n/jFDAc9h+65ChMSVITi1T17dT0Q7tFC728gU=
    builds: |
      b3366b7247a7ce12f94b5019229d6fe027818817e872e17b22c9eaea5870ede0
    chain: ""
    deny: ""
    grant: '{"type":"grant","community_id":"ed25519:_rYTRmgLwF0-R1tO8_ji44KJ4dZ-fBJfTyesMs7Ep6M","node_id":"ed25519:blqXRGB_z3hmGg0aQ8tAzcNkgADED0CG1Lu39NXcUZk","expires_at":1798729891,"signature":"ed25519:bYpp1x3pgmRN3z0H5UjIOrLgd7sUShXdJeD2lUXB3_DmHKiPN0tK7y-ZHToIsH_gRzpDXB63uI-wY2G6Cx73Bg"}'
    manifest: v=dmp1;t=cluster;RE1QQ0wwMQAAAABrLTYjAAAAAGs2cKP+thNGaAvAXT5HW07z+OLjgonh1n58El9PJ6wyzsSnoxBtZXNoLmV4YW1wbGUuY29tAgZtZXNoLTAAIGh0dHA6Ly9tZXNoLTAuZG1wLWUyZS02M2M3YTkuc3ZjABAxMC45Ni4xOTUuMTc1OjUzBm1lc2gtMQAgaHR0cDovL21lc2gtMS5kbXAtZTJlLTYzYzdhOS5zdmMAEDEwLjk2LjE5NC4xOTY6NTO0Vie/J7/86hIKNMIRpiCaqgf/ZJtf7fJ/1WW2OkQk9C+WJglbYtKU4AbaetdRrchDovTJP7iC4Mzm4Na4yg0P
    members.json: |
      {
        "nodes": [
          {
            "node_id": "mesh-0",
            "http_endpoint": "http://mesh-0.dmp-e2e-63c7a9.svc",
            "dial": "http://mesh-0.dmp-e2e-63c7a9.svc"
          },
          {
            "node_id": "mesh-1",
            "http_endpoint": "http://mesh-1.dmp-e2e-63c7a9.svc",
            "dial": "http://mesh-1.dmp-e2e-63c7a9.svc"
          }
        ]
      }
    seeds: |
      http://mesh-0.dmp-e2e-63c7a9.svc
  kind: ConfigMap
  metadata:
    annotations:
      dmp.mesh/applied-hash: 3e16454996b93456
    creationTimestamp: 2026-12-24T15:11:25Z
    labels:
      app.kubernetes.io/managed-by: dmp-operator
      app.kubernetes.io/name: dmp-node
      dmp.mesh/cluster: mesh
      dmp.mesh/node: mesh-1
    name: mesh-1-config
    namespace: dmp-e2e-63c7a9
    ownerReferences:
      - apiVersion: dmp.mesh/v1alpha1
        blockOwnerDeletion: true
        controller: true
        kind: DmpNode
        name: mesh-1
        uid: 86c329f8-d707-46ac-92d4-b736b0df8671
    resourceVersion: "450"
    uid: 1ee28508-dcbd-458c-91cc-988156dc1992
- apiVersion: v1
  data:
    bootstrap: |
      1798125085 1798125085 v=dmp1;t=bootstrap;RE1QQlMwMQAAAABrLTYdAAAAAGs2cJ3+thNGaAvAXT5HW07z+OLjgonh1n58El9PJ6wyzsSnoxBtZXNoLmV4YW1wbGUuY29tAQAKEG1lc2guZXhhbXBsZS5jb23+thNGaAvAXT5HW07z+OLjgonh1n58El9PJ6wyzsSno/N1DN2M/XjZEATalAN451GXzvOXiXMiz7fH45IK0hwN05oV8+n/jFDAc9h+65ChMSVITi1T17dT0Q7tFC728gU=
    clusterName: mesh.example.com
    contentSeq: "1798125091"
    publicKey: feb61346680bc05d3e475b4ef3f8e2e38289e1d67e7c125f4f27ac32cec4a7a3
    signedAt: "1798125091"
    wire: v=dmp1;t=cluster;RE1QQ0wwMQAAAABrLTYjAAAAAGs2cKP+thNGaAvAXT5HW07z+OLjgonh1n58El9PJ6wyzsSnoxBtZXNoLmV4YW1wbGUuY29tAgZtZXNoLTAAIGh0dHA6Ly9tZXNoLTAuZG1wLWUyZS02M2M3YTkuc3ZjABAxMC45Ni4xOTUuMTc1OjUzBm1lc2gtMQAgaHR0cDovL21lc2gtMS5kbXAtZTJlLTYzYzdhOS5zdmMAEDEwLjk2LjE5NC4xOTY6NTO0Vie/J7/86hIKNMIRpiCaqgf/ZJtf7fJ/1WW2OkQk9C+WJglbYtKU4AbaetdRrchDovTJP7iC4Mzm4Na4yg0P
  kind: ConfigMap
  metadata:
    creationTimestamp: 2026-12-24T15:11:24Z
    labels:
      app.kubernetes.io/managed-by: dmp-operator
      dmp.mesh/cluster: mesh
    name: mesh-record
    namespace: dmp-e2e-63c7a9
    resourceVersion: "445"
    uid: 846ca44b-ad2b-4ae1-ad78-8b845c6f3323
- apiVersion: v1
  data:
    builds: ""
    chain: ""
    deny: ""
    grant: ""
    seeds: |
      http://mesh-0
  kind: ConfigMap
  metadata:
    annotations:
      dmp.mesh/applied-hash: cd89e2923ef59066
    creationTimestamp: 2026-12-24T15:11:25Z
    labels:
      app.kubernetes.io/managed-by: dmp-operator
      app.kubernetes.io/name: dmp-node
      dmp.mesh/node: solo
    name: solo-config
    namespace: dmp-e2e-63c7a9
    ownerReferences:
      - apiVersion: dmp.mesh/v1alpha1
        blockOwnerDeletion: true
        controller: true
        kind: DmpNode
        name: solo
        uid: 29df9a33-e453-45e3-b340-3adaf06c40ab
    resourceVersion: "287"
    uid: 48caf68a-7728-466a-82ac-69a74534931f
