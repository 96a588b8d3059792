// Certificates, and nodes that hold them. A node named `a` has the key `a` and the zone `a.test`.
import { type CertificateFields, signCertificate } from '../../protocol/certificate.ts';
import { type Env, gossipEnv, type NodeClient, urlOf } from './node.ts';
import { scratchFile } from './scratch.ts';
import { keyOf, nowSeconds } from './wires.ts';

const NOW = nowSeconds();
export const LIFETIME = { notBefore: NOW - 3600, exp: NOW + 86_400 };
export const ROOT = keyOf('root').publicKey;

export function certificate(issuer: string, subject: string, fields: Partial<CertificateFields>) {
  const defaults = { tier: 'local', isMember: false, zones: [`${subject}.test`] } as const;
  const all = { ...defaults, ...LIFETIME, subject: keyOf(subject).publicKey, ...fields };
  return signCertificate(all, keyOf(issuer));
}

const central = [certificate('root', 'central', { tier: 'central', zones: ['.'] })];
const regionalZones = ['regional.test', 'a.test', 'b.test'];
const regional = [
  ...central,
  certificate('central', 'regional', { tier: 'regional', zones: regionalZones }),
];

/** `a` and `b` are under the regional, and `far` is directly under central. */
export const CHAINS = {
  central,
  regional,
  a: [...regional, certificate('regional', 'a', {})],
  b: [...regional, certificate('regional', 'b', {})],
  far: [...central, certificate('central', 'far', {})],
};

export function tierEnv(name: string, parents: Env[] = [], overrides: Env = {}) {
  return gossipEnv(name, {
    DMP_DOMAIN: `${name}.test`,
    DMP_TIER_ROOT_KEYS: ROOT,
    DMP_TIER_CERTIFICATE_FILE: scratchFile(CHAINS[name].join('\n')),
    DMP_TIER_DENY_FILE: scratchFile(''),
    DMP_TIER_PARENTS: parents.map(urlOf).join(),
    ...overrides,
  });
}

export async function uplinkOf(node: NodeClient) {
  return (await node.status()).tiers.uplink;
}
