# A cluster whose key never enters Kubernetes. Make one with `dmp keygen --out cluster.key`, and put
# what that prints below. Then, whenever the cluster is AwaitingSignature:
#   kubectl get dmpcluster/vault -o yaml > request.yaml
#   dmp manifest sign --key cluster.key --from request.yaml > signed.yaml
#   kubectl apply -f signed.yaml
apiVersion: dmp.mesh/v1alpha1
kind: DmpCluster
metadata:
  name: vault
spec:
  clusterName: vault.example.com
  nodes: 2
  signingKey:
    publicKey: abababababababababababababababababababababababababababababababab # replace this
  manifest:
    ttl: 2160h
  bootstrap:
    - domain: example.com
