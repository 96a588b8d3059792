// `dmp doctor`: a black-box probe that runs every check, from the delegation down to each member.
import { formatSocketAddress, parseDnsEndpoint } from '../../protocol/address.ts';
import type { Manifest } from '../../protocol/manifest.ts';
import { manifestOwner } from '../../protocol/names.ts';
import { messageOf } from '../../protocol/parsed.ts';
import { unixSeconds } from '../../protocol/time.ts';
import { HttpClient } from '../../runtime/net/client.ts';
import { txtValuesOf } from '../../runtime/net/resolver.ts';
import { CHECKS, type Finding, finding, skip, type Target } from './check.ts';
import { checkDelegation } from './delegation.ts';
import { askAny, describeServer, type NameServer } from './dns.ts';
import {
  bestManifest,
  checkAgreement,
  checkExpiry,
  checkResolver,
  checkSignature,
} from './manifest.ts';
import { checkClock, checkHeartbeat, examineMember } from './member.ts';
import { examineServer, type ServerReport } from './name-server.ts';
import { checkSync } from './sync.ts';

const NO_RESOLVER = skip('give --resolver to check this as well as --server');

/** Every check appears at least once, as skipped if it had nothing to work on. */
export async function examine(target: Target): Promise<Finding[]> {
  const { findings, manifest } = await examineDns(target);
  if (manifest) findings.push(...(await examineMembers(manifest, target)));
  return CHECKS.flatMap((check) => {
    const its = findings.filter((each) => each.check === check);
    const lacking =
      check === 'udp' || check === 'tcp' ? 'no server is known' : 'it needs a manifest';
    return its.length > 0 ? its : finding(check, target.clusterName, skip(lacking));
  });
}

async function examineDns(target: Target): Promise<{ findings: Finding[]; manifest?: Manifest }> {
  const { clusterName, zone, resolvers, signal } = target;
  const nowSeconds = unixSeconds(target.clock.now());
  const question = { name: manifestOwner(clusterName), type: 'TXT', signal } as const;
  const [delegation, resolved] =
    resolvers.length > 0
      ? await Promise.all([
          checkDelegation(target),
          askAny(resolvers, question).then(txtValuesOf, messageOf),
        ])
      : [];

  const reports: ServerReport[] = [];
  const allWires = (): string[] => [
    ...(Array.isArray(resolved) ? resolved : []),
    ...reports.flatMap(({ wires = [] }) => wires),
  ];
  async function examineNew(servers: NameServer[]): Promise<Manifest | undefined> {
    const fresh = new Map(servers.map((server) => [formatSocketAddress(server), server]));
    for (const { server } of reports) fresh.delete(formatSocketAddress(server));
    const examining = [...fresh.values()].map((server) => examineServer(server, target));
    reports.push(...(await Promise.all(examining)));
    return bestManifest(allWires(), target, nowSeconds);
  }

  // The manifest names more servers, which may hold a newer manifest that names yet more.
  let manifest = await examineNew([...target.servers, ...(delegation?.servers ?? [])]);
  for (let round = 0; round < 2; round++) manifest = await examineNew(serversOf(manifest));

  const resolverResult =
    resolved === undefined ? NO_RESOLVER : checkResolver(resolved, manifest, target, nowSeconds);
  const findings = [
    ...(delegation?.findings ?? [finding('delegation', zone, NO_RESOLVER)]),
    ...reports.flatMap((report) => report.findings),
    finding('resolver', clusterName, resolverResult),
    finding('signature', clusterName, checkSignature(manifest, allWires(), target)),
  ];
  if (!manifest) return { findings };

  const served = reports.flatMap(({ server, wires }) =>
    wires
      ? { server: describeServer(server), manifest: bestManifest(wires, target, nowSeconds) }
      : [],
  );
  findings.push(
    finding('expiry', clusterName, checkExpiry(manifest, nowSeconds)),
    finding('agreement', clusterName, checkAgreement(manifest, served)),
  );
  return { findings, manifest };
}

function serversOf(manifest: Manifest | undefined): NameServer[] {
  return (manifest?.nodes ?? []).flatMap(({ id, dns = '' }) => {
    const address = parseDnsEndpoint(dns);
    return address ? { ...address, label: id } : [];
  });
}

async function examineMembers({ nodes }: Manifest, target: Target): Promise<Finding[]> {
  // The key that the user pinned signed these addresses, and no other is dialled.
  const transport = new HttpClient(() => true);
  try {
    const members = await Promise.all(nodes.map((node) => examineMember(node, transport, target)));
    const limits = {
      nowSeconds: unixSeconds(target.clock.now()),
      maxAgeSeconds: target.maxHeartbeatAgeSeconds,
    };
    const findings = members.flatMap((member) => [
      finding('endpoint', member.id, member.endpoint),
      finding('heartbeat', member.id, checkHeartbeat(member, members, limits)),
      finding('clock', member.id, checkClock(member, members)),
    ]);
    return [...findings, ...checkSync(members, target.clusterName)];
  } finally {
    transport.close();
  }
}
