# Two members of two pods each, on one CloudNativePG cluster called pg, whose Secrets are used as
# they are. Each member has a schema of its own.
apiVersion: dmp.mesh/v1alpha1
kind: DmpCluster
metadata:
  name: large
spec:
  clusterName: large.example.com
  nodes: 2
  template:
    replicas: 2
    storage:
      postgres:
        secretRef: { name: pg-app }
        ca:
          secretRef: { name: pg-ca }
