# A cluster that is set up for being changed, and for losing a member.
apiVersion: dmp.mesh/v1alpha1
kind: DmpCluster
metadata:
  name: steady
spec:
  clusterName: mesh.example.com
  nodes: 3
  # Set this to keep the operator's hands off while you work.
  suspend: false
  manifest:
    # Longer than a pod takes to move to another machine.
    delistAfter: 2m
  template:
    dns:
      # Also how long a scale-down waits for caches.
      ttlSeconds: 10
    storage:
      sqlite:
        # Only once the others are known to hold its records.
        whenDeleted: Delete
