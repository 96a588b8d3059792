# A node of no cluster, which gossips with the first node of cluster.yaml.
#   kubectl apply -f examples/cluster.yaml -f examples/node.yaml
#   dmp up -f examples/cluster.yaml -f examples/node.yaml
apiVersion: dmp.mesh/v1alpha1
kind: DmpNode
metadata:
  name: solo
spec:
  heartbeat:
    enabled: true
    intervalSeconds: 30
    seeds:
      - http://mesh-0
