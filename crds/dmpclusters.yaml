# Generated from operator/api by `make generate`.
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: dmpclusters.dmp.mesh
  annotations:
    helm.sh/resource-policy: keep
spec:
  group: dmp.mesh
  scope: Namespaced
  names:
    kind: DmpCluster
    plural: dmpclusters
    shortNames:
      - dmpc
    categories:
      - dmp
  versions:
    - name: v1alpha1
      served: true
      storage: true
      subresources:
        status: {}
        scale:
          specReplicasPath: .spec.nodes
          statusReplicasPath: .status.nodes
          labelSelectorPath: .status.selector
      additionalPrinterColumns:
        - name: Cluster name
          type: string
          jsonPath: .spec.clusterName
        - name: Nodes
          type: integer
          jsonPath: .spec.nodes
        - name: Ready nodes
          type: integer
          jsonPath: .status.readyNodes
        - name: Ready
          type: string
          jsonPath: .status.conditions[?(@.type=="Ready")].status
        - name: Status
          type: string
          jsonPath: .status.conditions[?(@.type=="Ready")].message
        - name: Age
          type: date
          jsonPath: .metadata.creationTimestamp
        - name: Image
          type: string
          jsonPath: .status.image
          priority: 1
        - name: Public key
          type: string
          jsonPath: .status.publicKey
          priority: 1
        - name: Seq
          type: integer
          jsonPath: .status.manifest.seq
          priority: 1
        - name: Expires
          type: string
          jsonPath: .status.manifest.expiresAt
          priority: 1
      schema:
        openAPIV3Schema:
          type: object
          description: A set of DMP nodes, and the signed manifest that lists them.
          required:
            - spec
          properties:
            apiVersion:
              type: string
            kind:
              type: string
            metadata:
              type: object
              properties:
                name:
                  type: string
                  maxLength: 253
                  x-kubernetes-validations:
                    - rule: size(self) <= 45 && self.matches(r'^[a-z]([a-z0-9-]*[a-z0-9])?$')
                      message: must be at most 45 lower-case letters, digits and inner hyphens, starting with a letter
            spec:
              description: The desired state.
              type: object
              properties:
                clusterName:
                  type: string
                  maxLength: 253
                  x-kubernetes-validations:
                    - rule: "size(self) <= (self.endsWith('.') ? 65 : 64) && self.matches(r'^[a-zA-Z0-9]([a-zA-Z0-9-]{0,61}[a-zA-Z0-9])?([.][a-zA-Z0-9]([a-zA-Z0-9-]{0,61}[a-zA-Z0-9])?)*[.]?$')"
                      message: must be a DNS name of at most 64 characters, such as mesh.example.com
                    - rule: self == oldSelf
                      message: cannot be changed, because clients have pinned it
                  description: The DNS name that is signed into the manifest and served as `cluster.<name>`. Immutable.
                nodes:
                  default: 3
                  description: How many members to run, named `<name>-0`, `<name>-1` and so on.
                  type: integer
                  minimum: 1
                  maximum: 32
                signingKey:
                  description: "The key that signs the manifest. Omitted: one is generated, once."
                  type: object
                  properties:
                    secretRef:
                      type: object
                      properties:
                        name:
                          type: string
                          maxLength: 253
                          x-kubernetes-validations:
                            - rule: self.matches(r'^[a-z0-9]([a-z0-9-]*[a-z0-9])?([.][a-z0-9]([a-z0-9-]*[a-z0-9])?)*$')
                              message: "must be the name of an object: lower-case letters, digits, - and ."
                          description: The name of a Secret in the same namespace.
                        key:
                          default: seed
                          description: The entry of the Secret to read.
                          type: string
                          maxLength: 253
                          x-kubernetes-validations:
                            - rule: self.matches(r'^[-._a-zA-Z0-9]+$')
                              message: "must be a key of a Secret: letters, digits, -, _ and ."
                      required:
                        - name
                      description: Where the key file is.
                  required:
                    - secretRef
                manifest:
                  description: The signed list of members that clients fetch.
                  default:
                    ttl: 168h
                  type: object
                  properties:
                    ttl:
                      default: 168h
                      description: How long a manifest is valid. It is signed again when half of that has passed.
                      type: string
                      maxLength: 32
                      x-kubernetes-validations:
                        - rule: self != '' && self.matches(r'^([0-9]{1,6}h)?([0-9]{1,7}m)?([0-9]{1,9}s)?$') && duration(self) >= duration('1m') && duration(self) <= duration('43000h')
                          message: must be from 1m to 43000h, in hours, minutes and seconds, such as 168h or 1h30m
                template:
                  description: The spec of each member.
                  default:
                    endpoints: {}
                    heartbeat:
                      enabled: false
                      signer: Node
                      seeds: []
                      intervalSeconds: 300
                      ttlSeconds: 86400
                      maxPeers: 25
                      seenMaxRows: 10000
                      retentionHours: 72
                    network:
                      peerAllowCidrs: []
                      trustedProxies: []
                    storage:
                      sqlite:
                        size: 1Gi
                    resources:
                      requests:
                        cpu: 50m
                        memory: 128Mi
                    logLevel: info
                  type: object
                  properties:
                    endpoints:
                      description: Where others reach the node.
                      default: {}
                      type: object
                      properties:
                        http:
                          description: "The URL that the node advertises; `{node}` stands for its name. Omitted: its Service's address, which works only inside Kubernetes."
                          type: string
                          maxLength: 80
                          x-kubernetes-validations:
                            - rule: self.replace('{node}', 'node').matches(r'^https?:\/\/([a-zA-Z0-9]([a-zA-Z0-9.-]*[a-zA-Z0-9])?|\[[0-9a-fA-F:.]+\])(:([1-9][0-9]{0,3}|[1-5][0-9]{4}|6[0-4][0-9]{3}|65[0-4][0-9]{2}|655[0-2][0-9]|6553[0-5]))?\/?$')
                              message: must be an http:// or https:// URL with no path, such as https://{node}.example.com
                        dns:
                          description: "The IP address, with an optional port, at which clients query the node. Omitted: its Service's address if `http` is omitted too, else none."
                          type: string
                          maxLength: 64
                          x-kubernetes-validations:
                            - rule: "isIP(self) || (self.matches(r'^([a-zA-Z0-9]([a-zA-Z0-9.-]*[a-zA-Z0-9])?|\\[[0-9a-fA-F:.]+\\]):([1-9][0-9]{0,3}|[1-5][0-9]{4}|6[0-4][0-9]{3}|65[0-4][0-9]{2}|655[0-2][0-9]|6553[0-5])$') && isIP(self.startsWith('[') ? self.substring(1, self.indexOf(']')) : self.substring(0, self.indexOf(':'))))"
                              message: must be an IP address with an optional port, such as 203.0.113.7:53, and not a name
                    heartbeat:
                      description: Gossip with other nodes.
                      default:
                        enabled: false
                        signer: Node
                        seeds: []
                        intervalSeconds: 300
                        ttlSeconds: 86400
                        maxPeers: 25
                        seenMaxRows: 10000
                        retentionHours: 72
                      type: object
                      properties:
                        enabled:
                          default: false
                          description: Whether the node announces itself, and lists the nodes that it hears of.
                          type: boolean
                        signer:
                          default: Node
                          description: Whose key signs heartbeats. `Cluster` puts the cluster's key, which cannot be rotated, in the pod.
                          type: string
                          enum:
                            - Node
                            - Cluster
                        seeds:
                          default: []
                          description: URLs or DNS zones to gossip with, besides siblings. A change restarts nothing.
                          maxItems: 64
                          type: array
                          items:
                            type: string
                            maxLength: 255
                            x-kubernetes-validations:
                              - rule: self.matches(r'^https?:\/\/([a-zA-Z0-9]([a-zA-Z0-9.-]*[a-zA-Z0-9])?|\[[0-9a-fA-F:.]+\])(:([1-9][0-9]{0,3}|[1-5][0-9]{4}|6[0-4][0-9]{3}|65[0-4][0-9]{2}|655[0-2][0-9]|6553[0-5]))?\/?$') || self.matches(r'^[a-zA-Z0-9]([a-zA-Z0-9-]{0,61}[a-zA-Z0-9])?([.][a-zA-Z0-9]([a-zA-Z0-9-]{0,61}[a-zA-Z0-9])?)*[.]?$')
                                message: must be an http:// or https:// URL with no path, such as https://seed.example.org, or a DNS zone
                        intervalSeconds:
                          default: 300
                          description: The time between gossip rounds.
                          type: integer
                          minimum: 1
                          maximum: 86400
                        ttlSeconds:
                          default: 86400
                          description: How long a heartbeat stays valid.
                          type: integer
                          minimum: 60
                          maximum: 2592000
                        maxPeers:
                          default: 25
                          description: The most peers pinged in one round.
                          type: integer
                          minimum: 1
                          maximum: 1000
                        seenMaxRows:
                          default: 10000
                          description: The most heartbeats that the node keeps.
                          type: integer
                          minimum: 1
                          maximum: 1000000
                        retentionHours:
                          default: 72
                          description: How long the node keeps a heartbeat that has expired.
                          type: integer
                          minimum: 1
                          maximum: 8760
                      x-kubernetes-validations:
                        - rule: self.ttlSeconds > self.intervalSeconds
                          message: ttlSeconds must exceed intervalSeconds, or a heartbeat expires before the next is sent
                    network:
                      description: Which addresses the node trusts.
                      default:
                        peerAllowCidrs: []
                        trustedProxies: []
                      type: object
                      properties:
                        peerAllowCidrs:
                          default: []
                          description: Private ranges in which peers learned from gossip may be dialled. Anyone who can send the node a heartbeat can then aim its pings there.
                          maxItems: 64
                          type: array
                          items:
                            type: string
                            maxLength: 49
                            x-kubernetes-validations:
                              - rule: isCIDR(self)
                                message: must be an address range, such as 10.0.0.0/8
                        trustedProxies:
                          default: []
                          description: Ranges whose forwarding headers name the real client.
                          maxItems: 64
                          type: array
                          items:
                            type: string
                            maxLength: 49
                            x-kubernetes-validations:
                              - rule: isCIDR(self)
                                message: must be an address range, such as 10.0.0.0/8
                    storage:
                      description: Exactly one of `sqlite`, `ephemeral` and `postgres`. The choice is immutable.
                      default:
                        sqlite:
                          size: 1Gi
                      type: object
                      properties:
                        sqlite:
                          description: SQLite on a volume that outlives the DmpNode.
                          type: object
                          properties:
                            size:
                              default: 1Gi
                              description: The size of the volume. It can grow if its storage class allows that.
                              type: string
                              maxLength: 16
                              x-kubernetes-validations:
                                - rule: self.matches(r'^[1-9][0-9]*([.][0-9]+)?[MGT]i?$')
                                  message: must be a size with a unit, such as 500Mi or 1Gi
                            storageClassName:
                              description: "The storage class of the volume. Omitted: the default class. Immutable."
                              type: string
                              maxLength: 253
                              x-kubernetes-validations:
                                - rule: self.matches(r'^[a-z0-9]([a-z0-9-]*[a-z0-9])?([.][a-z0-9]([a-z0-9-]*[a-z0-9])?)*$')
                                  message: "must be the name of an object: lower-case letters, digits, - and ."
                          x-kubernetes-validations:
                            - rule: "has(self.storageClassName) ? has(oldSelf.storageClassName) && self.storageClassName == oldSelf.storageClassName : !has(oldSelf.storageClassName)"
                              message: storageClassName cannot be changed, because the volume already exists
                        ephemeral:
                          description: SQLite that is lost with the pod.
                          type: object
                          properties: {}
                        postgres:
                          description: A PostgreSQL database, in which each node has a schema of its own.
                          type: object
                          properties:
                            secretRef:
                              type: object
                              properties:
                                name:
                                  type: string
                                  maxLength: 253
                                  x-kubernetes-validations:
                                    - rule: self.matches(r'^[a-z0-9]([a-z0-9-]*[a-z0-9])?([.][a-z0-9]([a-z0-9-]*[a-z0-9])?)*$')
                                      message: "must be the name of an object: lower-case letters, digits, - and ."
                                  description: The name of a Secret in the same namespace.
                                key:
                                  default: uri
                                  description: The entry of the Secret to read.
                                  type: string
                                  maxLength: 253
                                  x-kubernetes-validations:
                                    - rule: self.matches(r'^[-._a-zA-Z0-9]+$')
                                      message: "must be a key of a Secret: letters, digits, -, _ and ."
                              required:
                                - name
                              description: Where the database URL is.
                          required:
                            - secretRef
                      x-kubernetes-validations:
                        - rule: "[has(self.sqlite), has(self.ephemeral), has(self.postgres)].exists_one(given, given)"
                          message: must have exactly one of sqlite, ephemeral and postgres
                        - rule: has(self.sqlite) == has(oldSelf.sqlite) && has(self.postgres) == has(oldSelf.postgres)
                          message: the kind of storage cannot be changed, because the data would be left behind
                    image:
                      description: "The node's image. Omitted: the operator's, as it was when this was created."
                      type: string
                      maxLength: 512
                      x-kubernetes-validations:
                        - rule: self.matches(r'^[a-zA-Z0-9][-a-zA-Z0-9._:/@]*$')
                          message: must be an image, such as example.com/dmp:1.0
                    imagePullSecrets:
                      description: Secrets in the same namespace with which to pull the image.
                      maxItems: 16
                      type: array
                      items:
                        type: object
                        properties:
                          name:
                            type: string
                            maxLength: 253
                            x-kubernetes-validations:
                              - rule: self.matches(r'^[a-z0-9]([a-z0-9-]*[a-z0-9])?([.][a-z0-9]([a-z0-9-]*[a-z0-9])?)*$')
                                message: "must be the name of an object: lower-case letters, digits, - and ."
                            description: The name of a Secret.
                        required:
                          - name
                    resources:
                      description: The container's requests and limits.
                      default:
                        requests:
                          cpu: 50m
                          memory: 128Mi
                      type: object
                      properties:
                        requests:
                          description: What the scheduler reserves.
                          type: object
                          properties:
                            cpu:
                              description: Cores, such as `500m`.
                              anyOf:
                                - type: integer
                                - type: string
                              x-kubernetes-int-or-string: true
                              pattern: ^[0-9]+([.][0-9]+)?(m|k|[MGT]|[KMGT]i)?$
                            memory:
                              description: Bytes, such as `256Mi`.
                              anyOf:
                                - type: integer
                                - type: string
                              x-kubernetes-int-or-string: true
                              pattern: ^[0-9]+([.][0-9]+)?(m|k|[MGT]|[KMGT]i)?$
                        limits:
                          description: What the container may not exceed.
                          type: object
                          properties:
                            cpu:
                              description: Cores, such as `500m`.
                              anyOf:
                                - type: integer
                                - type: string
                              x-kubernetes-int-or-string: true
                              pattern: ^[0-9]+([.][0-9]+)?(m|k|[MGT]|[KMGT]i)?$
                            memory:
                              description: Bytes, such as `256Mi`.
                              anyOf:
                                - type: integer
                                - type: string
                              x-kubernetes-int-or-string: true
                              pattern: ^[0-9]+([.][0-9]+)?(m|k|[MGT]|[KMGT]i)?$
                    logLevel:
                      default: info
                      description: The least severe messages that the node logs.
                      type: string
                      enum:
                        - debug
                        - info
                        - warn
                        - error
              required:
                - clusterName
              x-kubernetes-validations:
                - rule: self.nodes == 1 || !has(self.template.endpoints.http) || self.template.endpoints.http.contains('{node}')
                  message: template.endpoints.http must contain {node}, so that each member has its own URL
            status:
              description: What the operator last saw.
              type: object
              properties:
                observedGeneration:
                  default: -1
                  description: The generation that this status describes.
                  type: integer
                conditions:
                  description: Ready, and each of Reconciling, Stalled and GossipLimited while it is true.
                  type: array
                  items:
                    type: object
                    properties:
                      type:
                        type: string
                        description: Ready, Reconciling, Stalled or GossipLimited.
                      status:
                        type: string
                        enum:
                          - "True"
                          - "False"
                        description: Whether the condition holds.
                      reason:
                        type: string
                        description: The cause, as a fixed word.
                      message:
                        type: string
                        description: The cause, and what to do about it.
                      observedGeneration:
                        type: integer
                        description: The generation that was judged.
                      lastTransitionTime:
                        type: string
                        format: date-time
                        description: When `status` last changed.
                    required:
                      - type
                      - status
                      - reason
                      - message
                      - observedGeneration
                      - lastTransitionTime
                  x-kubernetes-list-type: map
                  x-kubernetes-list-map-keys:
                    - type
                image:
                  description: The node image in use. Only the spec changes it.
                  type: string
                availableImage:
                  description: The operator's own node image, when that is not the one in use.
                  type: string
                publicKey:
                  description: The key that clients pin, in hex.
                  type: string
                nodes:
                  description: How many of the members named by `spec.nodes` exist.
                  type: integer
                readyNodes:
                  description: How many members are ready, joined ones included.
                  type: integer
                selector:
                  description: The label selector of the members' pods.
                  type: string
                manifest:
                  description: The manifest that was signed last.
                  type: object
                  properties:
                    seq:
                      type: integer
                      description: Its sequence number, which only rises.
                    expiresAt:
                      type: string
                      format: date-time
                      description: When clients stop accepting it.
                    nodes:
                      type: array
                      items:
                        type: string
                      description: The ids of the nodes that it lists.
                    wire:
                      type: string
                      description: The TXT record.
                  required:
                    - seq
                    - expiresAt
                    - nodes
                    - wire
              default:
                observedGeneration: -1
