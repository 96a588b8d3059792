# A node behind a Gateway, with DNS on a node port, on machines that are set aside for it.
apiVersion: dmp.mesh/v1alpha1
kind: DmpNode
metadata:
  name: edge
spec:
  endpoints:
    http: https://edge.example.com
  httpRoute:
    parentRefs:
      - { name: public, namespace: gateways, sectionName: https }
  service:
    type: NodePort
  pod:
    labels: { team: mail }
    nodeSelector: { kubernetes.io/os: linux }
    tolerations:
      - { key: dedicated, value: edge, effect: NoSchedule }
