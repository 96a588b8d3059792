# A node that meets others on the public BitTorrent DHT. It sends UDP to hosts all over the internet,
# which learn its address. Give every node of the topic the same secret:
#   kubectl create secret generic public-topic --from-literal=secret=$(openssl rand -hex 32)
apiVersion: dmp.mesh/v1alpha1
kind: DmpNode
metadata:
  name: roaming
spec:
  endpoints:
    http: https://roaming.example.com
  ingress: {}
  heartbeat:
    enabled: true
  discovery:
    rendezvous:
      topic: mail.example.com
      secretRef: { name: public-topic }
      routers:
        - router.bittorrent.com:6881
        - router.utorrent.com:6881
        - dht.transmissionbt.com:6881
