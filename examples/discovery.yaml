# Two clusters with no seeds, which meet by a topic. The first also advertises itself in the DHT. Put
# a secret of your own below, from `openssl rand -hex 32`, and a BitTorrent DHT node that you run.
apiVersion: v1
kind: Secret
metadata:
  name: topic
stringData:
  secret: replace-this-with-a-secret-of-your-own
---
apiVersion: dmp.mesh/v1alpha1
kind: DmpCluster
metadata:
  name: east
spec:
  clusterName: east.example.com
  nodes: 2
  template:
    heartbeat:
      enabled: true
      intervalSeconds: 30
    discovery:
      dht:
        enabled: true
        # Nodes of a wider DHT. With none, the members make one of their own.
        bootstrap: []
      rendezvous:
        topic: mail.example.com
        secretRef: { name: topic }
        routers: [router.example.com:6881]
---
apiVersion: dmp.mesh/v1alpha1
kind: DmpCluster
metadata:
  name: west
spec:
  clusterName: west.example.com
  nodes: 1
  template:
    heartbeat:
      enabled: true
      intervalSeconds: 30
    discovery:
      rendezvous:
        topic: mail.example.com
        secretRef: { name: topic }
        routers: [router.example.com:6881]
