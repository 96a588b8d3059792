# A node that keeps its data in PostgreSQL. First give it the database's URL:
#   kubectl create secret generic database --from-literal=uri=postgres://USER:PASSWORD@HOST/DATABASE
apiVersion: dmp.mesh/v1alpha1
kind: DmpNode
metadata:
  name: on-postgres
spec:
  heartbeat:
    enabled: true
    intervalSeconds: 30
    seeds:
      - http://mesh-0
  storage:
    postgres:
      secretRef:
        name: database
        key: uri
