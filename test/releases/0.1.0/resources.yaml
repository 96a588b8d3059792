- apiVersion: dmp.mesh/v1alpha1
  kind: DmpCluster
  metadata:
    annotations:
      kubectl.kubernetes.io/last-applied-configuration: |
        {"apiVersion":"dmp.mesh/v1alpha1","kind":"DmpCluster","metadata":{"annotations":{},"name":"mesh","namespace":"dmp-e2e-706035"},"spec":{"bootstrap":[{"domain":"mesh.example.com"}],"clusterName":"mesh.example.com","nodes":2,"template":{"auth":{"registration":{"allowedDomains":["mesh.example.com"],"enabled":true}},"discovery":{"dht":{"enabled":true}},"dns":{"update":{"enabled":true}},"federation":{"attestation":{"enabled":true}},"heartbeat":{"enabled":true,"intervalSeconds":30}}}}
    creationTimestamp: 2026-12-24T18:09:20Z
    generation: 1
    name: mesh
    namespace: dmp-e2e-706035
    resourceVersion: "461"
    uid: 18d1309d-9896-49ba-b8f6-eed7fe0865f7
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
        expiresAt: 2026-12-31T18:09:20Z
        publicKey: ce5b6a7a109b7a8c16ad9bc7bc880ebaa3c7f1701fa01e278922e9e9ad1fc954
        seq: 1798135760
        wire: v=dmp1;t=bootstrap;RE1QQlMwMQAAAABrLV/QAAAAAGs2mlDOW2p6EJt6jBatm8e8iA66o8fxcB+gHieJIunprR/JVBBtZXNoLmV4YW1wbGUuY29tAQAKEG1lc2guZXhhbXBsZS5jb23OW2p6EJt6jBatm8e8iA66o8fxcB+gHieJIunprR/JVG2uv9xKAEHPPNp5NjBG8x24YTmmQCsyfCi/gTTIOcxCJJJdhFAJA7wEDMh7Ce2npwSDjUSc2Njm3xgDOW/Q/AY=
    builds:
      - hash: 0dc842b36cab2880268e02c70fef72bc3d6894c8ec36285977ee3a13d01f2e02
        image: localhost/dmp-operator:6282895ac896
    conditions:
      - lastTransitionTime: 2026-12-24T18:09:26Z
        message: Every node is listed and serves the manifest
        observedGeneration: 1
        reason: Serving
        status: "True"
        type: Ready
      - lastTransitionTime: 2026-12-24T18:09:20Z
        message: A peer that discovery finds outside Kubernetes cannot reach the Service
          address that is advertised to it; set endpoints.http
        observedGeneration: 1
        reason: InternalEndpoint
        status: "True"
        type: GossipLimited
    delegation:
      - mesh.example.com. IN NS mesh.example.com.
      - mesh.example.com. IN A 10.96.82.146
    federation:
      failedAttestations: 0
      policyFingerprint: e995e1c6fbceaf4dbba2e01b205fac4f2c2d1ee247b31042bc4b742ff22df27e
    image: localhost/dmp-operator:6282895ac896
    manifest:
      expiresAt: 2026-12-31T18:09:24Z
      nodes:
        - mesh-0
        - mesh-1
      seq: 1798135764
      wire: v=dmp1;t=cluster;RE1QQ0wwMQAAAABrLV/UAAAAAGs2mlTOW2p6EJt6jBatm8e8iA66o8fxcB+gHieJIunprR/JVBBtZXNoLmV4YW1wbGUuY29tAgZtZXNoLTAAIGh0dHA6Ly9tZXNoLTAuZG1wLWUyZS03MDYwMzUuc3ZjAA8xMC45Ni43My4yMDU6NTMGbWVzaC0xACBodHRwOi8vbWVzaC0xLmRtcC1lMmUtNzA2MDM1LnN2YwAPMTAuOTYuMTA2Ljk4OjUzMfvuK0NQEviL4+mCvHbVCR6kX8pgmx3m7chLYDLJQPMkivgDbrwTU5R3lia0F/xtvX9CEQ2qkbTjU9oGP990Cw==
    nodes: 2
    observedGeneration: 1
    publicKey: ce5b6a7a109b7a8c16ad9bc7bc880ebaa3c7f1701fa01e278922e9e9ad1fc954
    readyNodes: 2
    selector: dmp.mesh/cluster=mesh
- apiVersion: dmp.mesh/v1alpha1
  kind: DmpNode
  metadata:
    annotations:
      dmp.mesh/applied-hash: 8a482c330be99be5
    creationTimestamp: 2026-12-24T18:09:20Z
    generation: 1
    labels:
      app.kubernetes.io/managed-by: dmp-operator
      dmp.mesh/cluster: mesh
    name: mesh-0
    namespace: dmp-e2e-706035
    ownerReferences:
      - apiVersion: dmp.mesh/v1alpha1
        blockOwnerDeletion: true
        controller: true
        kind: DmpCluster
        name: mesh
        uid: 18d1309d-9896-49ba-b8f6-eed7fe0865f7
    resourceVersion: "458"
    uid: 18582ac8-55dd-4db1-b6eb-06c98c32f21d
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
    image: localhost/dmp-operator:6282895ac896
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
        seq: 1798135760
    caughtUp: true
    conditions:
      - lastTransitionTime: 2026-12-24T18:09:24Z
        message: The node is running
        observedGeneration: 1
        reason: Running
        status: "True"
        type: Ready
      - lastTransitionTime: 2026-12-24T18:09:20Z
        message: A peer that discovery finds outside Kubernetes cannot reach the Service
          address that is advertised to it; set endpoints.http
        observedGeneration: 1
        reason: InternalEndpoint
        status: "True"
        type: GossipLimited
    endpoints:
      dns: 10.96.73.205:53
      http: http://mesh-0.dmp-e2e-706035.svc
    federation:
      failedAttestations: 0
      policyFingerprint: e995e1c6fbceaf4dbba2e01b205fac4f2c2d1ee247b31042bc4b742ff22df27e
    image: localhost/dmp-operator:6282895ac896
    manifestSeq: 1798135764
    nodeId: mesh-0
    observedGeneration: 1
    publicKey: d91b8c732edbb276437087f647f7ef408b32ba4bf5f4fac69e0858b9ef974dab
    readyReplicas: 1
    replicas: 1
    selector: dmp.mesh/node=mesh-0
- apiVersion: dmp.mesh/v1alpha1
  kind: DmpNode
  metadata:
    annotations:
      dmp.mesh/applied-hash: bc8204463cdd7712
    creationTimestamp: 2026-12-24T18:09:20Z
    generation: 1
    labels:
      app.kubernetes.io/managed-by: dmp-operator
      dmp.mesh/cluster: mesh
    name: mesh-1
    namespace: dmp-e2e-706035
    ownerReferences:
      - apiVersion: dmp.mesh/v1alpha1
        blockOwnerDeletion: true
        controller: true
        kind: DmpCluster
        name: mesh
        uid: 18d1309d-9896-49ba-b8f6-eed7fe0865f7
    resourceVersion: "460"
    uid: 660a0129-91ef-4945-95b9-31595bf6a35a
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
    image: localhost/dmp-operator:6282895ac896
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
        seq: 1798135760
    caughtUp: true
    conditions:
      - lastTransitionTime: 2026-12-24T18:09:24Z
        message: The node is running
        observedGeneration: 1
        reason: Running
        status: "True"
        type: Ready
      - lastTransitionTime: 2026-12-24T18:09:20Z
        message: A peer that discovery finds outside Kubernetes cannot reach the Service
          address that is advertised to it; set endpoints.http
        observedGeneration: 1
        reason: InternalEndpoint
        status: "True"
        type: GossipLimited
    endpoints:
      dns: 10.96.106.98:53
      http: http://mesh-1.dmp-e2e-706035.svc
    federation:
      failedAttestations: 0
      policyFingerprint: e995e1c6fbceaf4dbba2e01b205fac4f2c2d1ee247b31042bc4b742ff22df27e
    image: localhost/dmp-operator:6282895ac896
    manifestSeq: 1798135764
    nodeId: mesh-1
    observedGeneration: 1
    publicKey: 7d57a36a4d2c3174d0d40e853364ebaac54aa6ea896d972b14c0334d60691abf
    readyReplicas: 1
    replicas: 1
    selector: dmp.mesh/node=mesh-1
- apiVersion: dmp.mesh/v1alpha1
  kind: DmpNode
  metadata:
    annotations:
      kubectl.kubernetes.io/last-applied-configuration: |
        {"apiVersion":"dmp.mesh/v1alpha1","kind":"DmpNode","metadata":{"annotations":{},"name":"solo","namespace":"dmp-e2e-706035"},"spec":{"heartbeat":{"enabled":true,"seeds":["http://mesh-0"]}}}
    creationTimestamp: 2026-12-24T18:09:20Z
    generation: 1
    name: solo
    namespace: dmp-e2e-706035
    resourceVersion: "438"
    uid: a9d1c5b8-e5e1-4359-a3c1-afbcf7f03fba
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
      - hash: 0dc842b36cab2880268e02c70fef72bc3d6894c8ec36285977ee3a13d01f2e02
        image: localhost/dmp-operator:6282895ac896
    caughtUp: true
    conditions:
      - lastTransitionTime: 2026-12-24T18:09:24Z
        message: The node is running
        observedGeneration: 1
        reason: Running
        status: "True"
        type: Ready
    endpoints:
      dns: 10.96.75.205:53
      http: http://solo.dmp-e2e-706035.svc
    federation:
      policyFingerprint: f28af19514e9d3ee09c341c69c4e309854da9f67132ff9a27db322f7df799613
    image: localhost/dmp-operator:6282895ac896
    nodeId: solo
    observedGeneration: 1
    publicKey: fec617c3252d958ac021c08b2638ad87d1a4e33d534c6e18868131add003743f
    readyReplicas: 1
    replicas: 1
    selector: dmp.mesh/node=solo
- apiVersion: v1
  data:
    operator-token: YWM5OTA3OTc2Zjc2ZmZiZTZlNzg5ODI4NzNhNDA5NjI1ZTRjOTQ5OWRhNGU1MDQxODAwNjRmNDgxMDMzNTM0NA==
    seed: ZmFjOTFmMDk5OGNlM2U2NmI1YTI1NTY3YjM5Y2E3YzI0NWJmNWJiOGM0NDBkZWUzNjBiNTg2YjBiMGY3NGYxNAo=
  kind: Secret
  metadata:
    creationTimestamp: 2026-12-24T18:09:20Z
    labels:
      app.kubernetes.io/managed-by: dmp-operator
      app.kubernetes.io/name: dmp-node
      dmp.mesh/cluster: mesh
      dmp.mesh/node: mesh-0
    name: mesh-0-node-key
    namespace: dmp-e2e-706035
    ownerReferences:
      - apiVersion: v1
        kind: PersistentVolumeClaim
        name: mesh-0-data
        uid: 78c27e6f-dd84-446c-84d6-c8a7390fed23
    resourceVersion: "320"
    uid: 995ba19d-5005-4416-86e3-48e907da25de
  type: Opaque
- apiVersion: v1
  data:
    operator-token: YmYwZTRiNGRiMzI3YTgxNWYwY2NiY2MwYjc4ZWJhMTViMTk0ZmQxMzY3MTdjMDg1MzY5NThmYTNlM2RmOWQzYw==
    seed: MDVkMzk5OWU5MTFhOTRhZjBhMzQwOGM5YTA4YmQxZmIzYmZmZWMwZjcyOTdmNzYxM2I3ZjMxM2RhZjRjZjVlMQo=
  kind: Secret
  metadata:
    creationTimestamp: 2026-12-24T18:09:20Z
    labels:
      app.kubernetes.io/managed-by: dmp-operator
      app.kubernetes.io/name: dmp-node
      dmp.mesh/cluster: mesh
      dmp.mesh/node: mesh-1
    name: mesh-1-node-key
    namespace: dmp-e2e-706035
    ownerReferences:
      - apiVersion: v1
        kind: PersistentVolumeClaim
        name: mesh-1-data
        uid: f766c3ae-ce18-4bfa-ba7f-88328a94201a
    resourceVersion: "317"
    uid: d1b75077-3c24-4997-b232-c60d985dd63d
  type: Opaque
- apiVersion: v1
  data:
    seed: N2Q3ZjUwYmIxZDU4OTRkODJkZjFkY2I1ZTBiYjI5Y2E3MDgwODAwNGY4Y2QyZmRmMzA0NWE1MTUwZmE3YWFhNgo=
  kind: Secret
  metadata:
    creationTimestamp: 2026-12-24T18:09:20Z
    labels:
      app.kubernetes.io/managed-by: dmp-operator
      dmp.mesh/cluster: mesh
    name: mesh-signing-key
    namespace: dmp-e2e-706035
    resourceVersion: "281"
    uid: df69ccc1-4fe2-481f-a20d-e51521642acb
  type: Opaque
- apiVersion: v1
  data:
    member-secret: YmI2MGI0YzVkMTM2MDZmYjJlZDEwYzBlNjliMjhhZjIzYWU0NDM5NzhlNzQxMDUzZTRkMzc0ZGUwZGNmZTIzNg==
    operator-token: NDRlZGExMGZhZjY0Y2RkMmNlZWM5ZjFkNjU2NmM5YzNkMTljYzQxYjQwNzliNjk2NWQwZjcwYTZiMWFmMWQxNw==
    peer-token: MzNlOTRjMTU0ZDY0ZjJjMGJiYzIwNjJjMDEyNDYxMjdjMWUzYmQxMjY1M2QxODc1ZjRkY2E3MmFkZDBkYTg1OA==
  kind: Secret
  metadata:
    creationTimestamp: 2026-12-24T18:09:20Z
    labels:
      app.kubernetes.io/managed-by: dmp-operator
      dmp.mesh/cluster: mesh
    name: mesh-tokens
    namespace: dmp-e2e-706035
    resourceVersion: "282"
    uid: 53e7c27d-af0d-4581-88ad-ab15a06f55e1
  type: Opaque
- apiVersion: v1
  data:
    operator-token: Yjg4OTdmMGMxZTMwZDE4ZGQzZDAwYTFlMjVhODRmMTllNTMxMjZiM2ViNjAyOTY4OTgzZTkwMTFlNDljNTZiOA==
    seed: Zjk1NGQ5ZGIyNTdjZDNhMzNjMjAyMDNiNzBiYWU1MTBlZWVlZGJiNTI1MDhhN2YyZmU0YjQ2YTc3ZmZhNWYxNAo=
  kind: Secret
  metadata:
    creationTimestamp: 2026-12-24T18:09:20Z
    labels:
      app.kubernetes.io/managed-by: dmp-operator
      app.kubernetes.io/name: dmp-node
      dmp.mesh/node: solo
    name: solo-node-key
    namespace: dmp-e2e-706035
    ownerReferences:
      - apiVersion: v1
        kind: PersistentVolumeClaim
        name: solo-data
        uid: 1a736d96-043e-4e54-b77a-2c8ab43c6409
    resourceVersion: "318"
    uid: 614d2442-2b88-4562-a639-91640bdf9f56
  type: Opaque
- apiVersion: v1
  data:
    bootstrap: |
      v=dmp1;t=bootstrap;RE1QQlMwMQAAAABrLV/QAAAAAGs2mlDOW2p6EJt6jBatm8e8iA66o8fxcB+gHieJIunprR/JVBBtZXNoLmV4YW1wbGUuY29tAQAKEG1lc2guZXhhbXBsZS5jb23OW2p6EJt6jBatm8e8iA66o8fxcB+gHieJIunprR/JVG2uv9xKAEHPPNp5NjBG8x24YTmmQCsyfCi/gTTIOcxCJJJdhFAJA7wEDMh7Ce2npwSDjUSc2Njm3xgDOW/Q/AY=
    builds: |
      0dc842b36cab2880268e02c70fef72bc3d6894c8ec36285977ee3a13d01f2e02
    chain: ""
    deny: ""
    grant: '{"type":"grant","community_id":"ed25519:zltqehCbeowWrZvHvIgOuqPH8XAfoB4niSLp6a0fyVQ","node_id":"ed25519:2RuMcy7bsnZDcIf2R_fvQIsyukv19PrGnghYue-XTas","expires_at":1798740564,"signature":"ed25519:TqTGzdFnFv3RtHuog8eixxkZ2ZOrDUD-3ikKrShOhERhKh1BhGVlVkyy4l9p8NGgv4pNeMuncvbAWzYVcfB6BA"}'
    manifest: v=dmp1;t=cluster;RE1QQ0wwMQAAAABrLV/UAAAAAGs2mlTOW2p6EJt6jBatm8e8iA66o8fxcB+gHieJIunprR/JVBBtZXNoLmV4YW1wbGUuY29tAgZtZXNoLTAAIGh0dHA6Ly9tZXNoLTAuZG1wLWUyZS03MDYwMzUuc3ZjAA8xMC45Ni43My4yMDU6NTMGbWVzaC0xACBodHRwOi8vbWVzaC0xLmRtcC1lMmUtNzA2MDM1LnN2YwAPMTAuOTYuMTA2Ljk4OjUzMfvuK0NQEviL4+mCvHbVCR6kX8pgmx3m7chLYDLJQPMkivgDbrwTU5R3lia0F/xtvX9CEQ2qkbTjU9oGP990Cw==
    members.json: |
      {
        "nodes": [
          {
            "node_id": "mesh-0",
            "http_endpoint": "http://mesh-0.dmp-e2e-706035.svc",
            "dial": "http://mesh-0.dmp-e2e-706035.svc"
          },
          {
            "node_id": "mesh-1",
            "http_endpoint": "http://mesh-1.dmp-e2e-706035.svc",
            "dial": "http://mesh-1.dmp-e2e-706035.svc"
          }
        ]
      }
    seeds: |
      http://mesh-1.dmp-e2e-706035.svc
  kind: ConfigMap
  metadata:
    annotations:
      dmp.mesh/applied-hash: 48fe8aea484e7f04
    creationTimestamp: 2026-12-24T18:09:20Z
    labels:
      app.kubernetes.io/managed-by: dmp-operator
      app.kubernetes.io/name: dmp-node
      dmp.mesh/cluster: mesh
      dmp.mesh/node: mesh-0
    name: mesh-0-config
    namespace: dmp-e2e-706035
    ownerReferences:
      - apiVersion: dmp.mesh/v1alpha1
        blockOwnerDeletion: true
        controller: true
        kind: DmpNode
        name: mesh-0
        uid: 18582ac8-55dd-4db1-b6eb-06c98c32f21d
    resourceVersion: "453"
    uid: 1c0c1c22-21f4-4ea8-94d1-befa2d7332df
- apiVersion: v1
  data:
    bootstrap: |
      v=dmp1;t=bootstrap;RE1QQlMwMQAAAABrLV/QAAAAAGs2mlDOW2p6EJt6jBatm8e8iA66o8fxcB+gHieJIunprR/JVBBtZXNoLmV4YW1wbGUuY29tAQAKEG1lc2guZXhhbXBsZS5jb23OW2p6EJt6jBatm8e8iA66o8fxcB+gHieJIunprR/JVG2uv9xKAEHPPNp5NjBG8x24YTmmQCsyfCi/gTTIOcxCJJJdhFAJA7wEDMh7Ce2npwSDjUSc2Njm3xgDOW/Q/AY=
    builds: |
      0dc842b36cab2880268e02c70fef72bc3d6894c8ec36285977ee3a13d01f2e02
    chain: ""
    deny: ""
    grant: '{"type":"grant","community_id":"ed25519:zltqehCbeowWrZvHvIgOuqPH8XAfoB4niSLp6a0fyVQ","node_id":"ed25519:fVejak0sMXTQ1A6FM2TrqsVKpuqJbZcrFMAzTWBpGr8","expires_at":1798740564,"signature":"ed25519:ygdwTMjSJn00p0_SMj4l-o-e8--as0cTW0HDx7ReSWw0ShBcVSQxzPcZ0ASLASW9l8165PD_UUW1OOfLjfQiAw"}'
    manifest: v=dmp1;t=cluster;RE1QQ0wwMQAAAABrLV/UAAAAAGs2mlTOW2p6EJt6jBatm8e8iA66o8fxcB+gHieJIunprR/JVBBtZXNoLmV4YW1wbGUuY29tAgZtZXNoLTAAIGh0dHA6Ly9tZXNoLTAuZG1wLWUyZS03MDYwMzUuc3ZjAA8xMC45Ni43My4yMDU6NTMGbWVzaC0xACBodHRwOi8vbWVzaC0xLmRtcC1lMmUtNzA2MDM1LnN2YwAPMTAuOTYuMTA2Ljk4OjUzMfvuK0NQEviL4+mCvHbVCR6kX8pgmx3m7chLYDLJQPMkivgDbrwTU5R3lia0F/xtvX9CEQ2qkbTjU9oGP990Cw==
    members.json: |
      {
        "nodes": [
          {
            "node_id": "mesh-0",
            "http_endpoint": "http://mesh-0.dmp-e2e-706035.svc",
            "dial": "http://mesh-0.dmp-e2e-706035.svc"
          },
          {
            "node_id": "mesh-1",
            "http_endpoint": "http://mesh-1.dmp-e2e-706035.svc",
            "dial": "http://mesh-1.dmp-e2e-706035.svc"
          }
        ]
      }
    seeds: |
      http://mesh-0.dmp-e2e-706035.svc
  kind: ConfigMap
  metadata:
    annotations:
      dmp.mesh/applied-hash: eb4b32f2046cfe6c
    creationTimestamp: 2026-12-24T18:09:20Z
    labels:
      app.kubernetes.io/managed-by: dmp-operator
      app.kubernetes.io/name: dmp-node
      dmp.mesh/cluster: mesh
      dmp.mesh/node: mesh-1
    name: mesh-1-config
    namespace: dmp-e2e-706035
    ownerReferences:
      - apiVersion: dmp.mesh/v1alpha1
        blockOwnerDeletion: true
        controller: true
        kind: DmpNode
        name: mesh-1
        uid: 660a0129-91ef-4945-95b9-31595bf6a35a
    resourceVersion: "454"
    uid: f08df458-5c8c-4284-b024-b91dd5859ab7
- apiVersion: v1
  data:
    bootstrap: |
      1798135760 1798135760 v=dmp1;t=bootstrap;RE1QQlMwMQAAAABrLV/QAAAAAGs2mlDOW2p6EJt6jBatm8e8iA66o8fxcB+gHieJIunprR/JVBBtZXNoLmV4YW1wbGUuY29tAQAKEG1lc2guZXhhbXBsZS5jb23OW2p6EJt6jBatm8e8iA66o8fxcB+gHieJIunprR/JVG2uv9xKAEHPPNp5NjBG8x24YTmmQCsyfCi/gTTIOcxCJJJdhFAJA7wEDMh7Ce2npwSDjUSc2Njm3xgDOW/Q/AY=
    clusterName: mesh.example.com
    contentSeq: "1798135764"
    publicKey: ce5b6a7a109b7a8c16ad9bc7bc880ebaa3c7f1701fa01e278922e9e9ad1fc954
    signedAt: "1798135764"
    wire: v=dmp1;t=cluster;RE1QQ0wwMQAAAABrLV/UAAAAAGs2mlTOW2p6EJt6jBatm8e8iA66o8fxcB+gHieJIunprR/JVBBtZXNoLmV4YW1wbGUuY29tAgZtZXNoLTAAIGh0dHA6Ly9tZXNoLTAuZG1wLWUyZS03MDYwMzUuc3ZjAA8xMC45Ni43My4yMDU6NTMGbWVzaC0xACBodHRwOi8vbWVzaC0xLmRtcC1lMmUtNzA2MDM1LnN2YwAPMTAuOTYuMTA2Ljk4OjUzMfvuK0NQEviL4+mCvHbVCR6kX8pgmx3m7chLYDLJQPMkivgDbrwTU5R3lia0F/xtvX9CEQ2qkbTjU9oGP990Cw==
  kind: ConfigMap
  metadata:
    creationTimestamp: 2026-12-24T18:09:20Z
    labels:
      app.kubernetes.io/managed-by: dmp-operator
      dmp.mesh/cluster: mesh
    name: mesh-record
    namespace: dmp-e2e-706035
    resourceVersion: "447"
    uid: 9dd7bc45-1015-40f8-9148-8bc20715972c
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
      dmp.mesh/applied-hash: 62bb7119eef2da9b
    creationTimestamp: 2026-12-24T18:09:20Z
    labels:
      app.kubernetes.io/managed-by: dmp-operator
      app.kubernetes.io/name: dmp-node
      dmp.mesh/node: solo
    name: solo-config
    namespace: dmp-e2e-706035
    ownerReferences:
      - apiVersion: dmp.mesh/v1alpha1
        blockOwnerDeletion: true
        controller: true
        kind: DmpNode
        name: solo
        uid: a9d1c5b8-e5e1-4359-a3c1-afbcf7f03fba
    resourceVersion: "288"
    uid: 3559a27d-e858-4520-babc-a5dca40e7f2d
