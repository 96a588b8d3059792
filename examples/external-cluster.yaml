# The far member of external-nodes.yaml. Copy the Secret wide-tokens here, and put that cluster's
# status.publicKey below.
apiVersion: dmp.mesh/v1alpha1
kind: DmpNode
metadata:
  name: far
spec:
  endpoints:
    http: https://far.example.com
  externalCluster:
    clusterName: wide.example.com
    publicKey: abababababababababababababababababababababababababababababababab # replace this
    peers: [https://wide-0.example.com]
    peerToken:
      secretRef: { name: wide-tokens }
    memberSecret:
      secretRef: { name: wide-tokens }
    operatorToken:
      secretRef: { name: wide-tokens }
