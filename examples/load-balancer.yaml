# A cluster that is open to the Internet, with a load balancer for each member and one for the zone.
# `kubectl get dmpcluster/public -o jsonpath='{.status.delegation}'` gives the records to create.
apiVersion: dmp.mesh/v1alpha1
kind: DmpCluster
metadata:
  name: public
spec:
  clusterName: mesh.example.com
  nodes: 2
  dnsService:
    type: LoadBalancer
  template:
    endpoints:
      http: https://{node}.example.com
    # For port 53. HTTPS comes through the Ingress.
    service:
      type: LoadBalancer
    ingress:
      className: nginx
      annotations:
        cert-manager.io/cluster-issuer: letsencrypt
        external-dns.alpha.kubernetes.io/hostname: '{node}.example.com'
    network:
      # Where the Ingress controller's pods are.
      trustedProxies: [10.244.0.0/16]
    networkPolicy:
      metricsNamespaces: [monitoring]
