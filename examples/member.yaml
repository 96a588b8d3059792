# A fourth member for cluster.yaml, with settings of its own. It is listed once it has caught up.
apiVersion: dmp.mesh/v1alpha1
kind: DmpNode
metadata:
  name: extra
spec:
  clusterRef:
    name: mesh
  auth:
    registration:
      enabled: true
      allowedDomains: [mesh.example.com]
  dns:
    update:
      enabled: true
  heartbeat:
    enabled: true
    intervalSeconds: 30
  storage:
    ephemeral: {}
