# Three nodes that carry mail for user@mesh.example.com, gossip, and serve a signed manifest.
#   kubectl apply -f examples/cluster.yaml
#   dmp up -f examples/cluster.yaml
apiVersion: dmp.mesh/v1alpha1
kind: DmpCluster
metadata:
  name: mesh
spec:
  clusterName: mesh.example.com
  nodes: 1
  bootstrap:
    - domain: mesh.example.com
  template:
    auth:
      registration:
        enabled: true # Anyone who reaches a node may take a user name.
        allowedDomains: [mesh.example.com]
    dns:
      update:
        enabled: true # For first contact, and for writes with a TSIG key.
    heartbeat:
      enabled: true
      intervalSeconds: 30
