# A cluster with a member that is run elsewhere, as in external-cluster.yaml or as a stock node.
apiVersion: dmp.mesh/v1alpha1
kind: DmpCluster
metadata:
  name: wide
spec:
  clusterName: wide.example.com
  nodes: 1
  externalNodes:
    - id: far
      http: https://far.example.com
