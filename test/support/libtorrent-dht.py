"""Runs a private DHT of libtorrent nodes on loopback, until its input closes.

Prints the first node's port once they know each other.
"""

import sys
import time

import libtorrent

HOST = "127.0.0.1"
SETTINGS = {
    "listen_interfaces": f"{HOST}:0",
    "enable_dht": True,
    # Nothing may leave the machine.
    "dht_bootstrap_nodes": "",
    "enable_lsd": False,
    "enable_upnp": False,
    "enable_natpmp": False,
    # All the nodes, and all their clients, have one address.
    "dht_restrict_routing_ips": False,
    "dht_restrict_search_ips": False,
    "dht_ignore_dark_internet": False,
    "dht_prefer_verified_node_ids": False,
    "dht_block_ratelimit": 100_000,
    "dht_upload_rate_limit": 10_000_000,
}

sessions = [libtorrent.session(SETTINGS) for _ in range(int(sys.argv[1]))]
while not all(session.is_dht_running() and session.listen_port() for session in sessions):
    time.sleep(0.05)
for session in sessions:
    for other in sessions:
        if other is not session:
            session.add_dht_node((HOST, other.listen_port()))

print(sessions[0].listen_port(), flush=True)
sys.stdin.read()
