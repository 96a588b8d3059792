// One table for both judges: zod in the unit tests, and a real API server in e2e.
import { API_VERSION } from '../../../operator/api/group.ts';

function resource(kind: 'DmpCluster' | 'DmpNode', spec: object, name: string) {
  return { apiVersion: API_VERSION, kind, metadata: { name }, spec };
}

export const cluster = (spec: object, name = 'mesh') =>
  resource('DmpCluster', { clusterName: 'mesh.example.com', ...spec }, name);
export const node = (spec: object, name = 'solo') => resource('DmpNode', spec, name);

const seeds = (...list: string[]) => node({ heartbeat: { seeds: list } });
const http = (url: string) => node({ endpoints: { http: url } });
const dns = (address: string) => node({ endpoints: { dns: address } });
const ttl = (text: string) => cluster({ manifest: { ttl: text } });
const range = (cidr: string) => node({ network: { peerAllowCidrs: [cidr] } });

const NAME = 'lower-case letters, digits and inner hyphens';
const DOMAIN = 'must be a DNS name of at most 64 characters';
const URL = 'must be an http:// or https:// URL with no path';
const ADDRESS = 'must be an IP address with an optional port';
const DURATION = 'must be from 1m to 43000h';
const RANGE = 'must be an address range';
const STORAGE = 'exactly one of sqlite, ephemeral and postgres';

/** What is wrong, the resource, and what both judges must say. */
export const BAD_SPECS: [string, ReturnType<typeof resource>, string | RegExp][] = [
  ['a name with a dot', cluster({}, 'my.mesh'), NAME],
  ['a name that starts with a digit', node({}, '1st'), NAME],
  ['a cluster with no room for ordinals', cluster({}, 'a'.repeat(46)), 'at most 45'],
  ['a long node name', node({}, 'a'.repeat(49)), 'at most 48'],
  ['no clusterName', cluster({ clusterName: undefined }), /clusterName: (is required|Required)/],
  ['an underscore in clusterName', cluster({ clusterName: 'my_mesh.example.com' }), DOMAIN],
  ['an empty label', cluster({ clusterName: 'mesh..com' }), DOMAIN],
  ['a clusterName of 65 bytes', cluster({ clusterName: `${'a'.repeat(61)}.com` }), DOMAIN],
  ['no nodes', cluster({ nodes: 0 }), /nodes.*(at least|equal to) 1/],
  ['more nodes than a manifest holds', cluster({ nodes: 33 }), /nodes.*(at most|equal to) 32/],
  ['a misspelt field', cluster({ node: 3 }), 'unknown field'],
  ['a ttl in days', ttl('7d'), DURATION],
  ['an empty ttl', ttl(''), DURATION],
  ['a short ttl', ttl('59s'), DURATION],
  ['a ttl that clients refuse', ttl('50000h'), DURATION],
  ['a seed with a path', seeds('https://seed.example.org/v1'), URL],
  ['a seed with another scheme', seeds('ftp://seed.example.org'), URL],
  ['a seed with a port and no scheme', seeds('seed.example.org:8053'), URL],
  ['a seed with a password', seeds('https://me:secret@seed.example.org'), URL],
  ['two seeds in one item', seeds('https://a.example.org\nhttps://b.example.org'), URL],
  ['an endpoint with no scheme', http('node.example.com'), URL],
  ['a port out of range', http('http://node.example.com:65536'), URL],
  ['another placeholder', http('https://{name}.example.com'), URL],
  [
    'one URL for three members',
    cluster({ template: { endpoints: { http: 'https://mesh.example.com' } } }),
    'must contain {node}',
  ],
  ['a name as a DNS endpoint', dns('ns.example.com:53'), ADDRESS],
  ['port 0 as a DNS endpoint', dns('203.0.113.7:0'), ADDRESS],
  ['a range with no prefix', range('10.0.0.0'), RANGE],
  ['a prefix that is too long', range('10.0.0.0/33'), RANGE],
  ['no kind of storage', node({ storage: {} }), STORAGE],
  [
    'two kinds of storage',
    cluster({ template: { storage: { sqlite: {}, ephemeral: {} } } }),
    STORAGE,
  ],
  ['a size in GB', node({ storage: { sqlite: { size: '1GB' } } }), 'must be a size with a unit'],
  [
    'PostgreSQL with no Secret',
    node({ storage: { postgres: {} } }),
    /secretRef: (is required|Required)/,
  ],
  [
    'a Secret name with a slash',
    cluster({ signingKey: { secretRef: { name: 'a/b' } } }),
    'name of an object',
  ],
  ['memory in MB', node({ resources: { limits: { memory: '256MB' } } }), 'limits.memory'],
  ['an image with a space', node({ image: 'dmp 1.0' }), 'must be an image'],
  [
    'a cluster signer with no cluster',
    node({ heartbeat: { signer: 'Cluster' } }),
    'only with a clusterRef',
  ],
  [
    'heartbeats that lapse',
    node({ heartbeat: { ttlSeconds: 300 } }),
    'must exceed intervalSeconds',
  ],
];

export const GOOD_SPECS: [string, ReturnType<typeof resource>][] = [
  ['the least cluster', cluster({})],
  ['the least node', node({})],
  ['the longest names', cluster({ clusterName: `${'a'.repeat(60)}.com.` }, 'a'.repeat(45))],
  ['a ttl in three units', ttl('1h30m15s')],
  ['every form of seed', seeds('http://mesh-0', 'https://[2001:db8::1]:8443/', 'zone.example.org')],
  [
    'a URL for each member',
    cluster({ template: { endpoints: { http: 'https://{node}.example.com' } } }),
  ],
  [
    'one URL for one member',
    cluster({ nodes: 1, template: { endpoints: { http: 'https://example.com' } } }),
  ],
  ['a bare IPv6 address', dns('2001:db8::1')],
  ['an IPv6 address and port', dns('[2001:db8::1]:5353')],
  ['an IPv4 address and port', dns('203.0.113.7:53')],
  ['an IPv6 range', range('fd00::/8')],
  ['both forms of quantity', node({ resources: { limits: { cpu: 1, memory: '1.5Gi' } } })],
  ['PostgreSQL', node({ storage: { postgres: { secretRef: { name: 'db-app' } } } })],
];
