# Three nodes that gossip with each other and serve a signed manifest.
#   kubectl apply -f examples/cluster.yaml
#   dmp up -f examples/cluster.yaml
apiVersion: dmp.mesh/v1alpha1
kind: DmpCluster
metadata:
  name: mesh
spec:
  clusterName: mesh.example.com
  nodes: 3
  template:
    heartbeat:
      enabled: true
      intervalSeconds: 30
