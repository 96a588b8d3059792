import { basename, relative } from 'node:path';
import { manifestOwner } from '../../protocol/names.ts';
import { formatTable } from '../output.ts';
import { addressesOf } from './addresses.ts';
import type { LocalCluster } from './credentials.ts';
import { LOOPBACK } from './ports.ts';
import type { ObservedNode } from './runner.ts';

/** The keys to pin, each node's addresses, and commands to try. */
export function summary(clusters: LocalCluster[], nodes: ObservedNode[]): string {
  const keys = clusters.map(
    ({ name, spec, key }) =>
      `Cluster ${name} serves ${spec.clusterName}\nKey to pin: ${key.publicKey}`,
  );
  const rows = nodes.map((node) => {
    const { http, dns, admin } = addressesOf(node);
    return [node.name, http, dns, admin, String(node.pid)];
  });
  const table = formatTable([['NODE', 'HTTP', 'DNS', 'ADMIN', 'PID'], ...rows]);
  const commands = ['Try:', ...commandsToTry(nodes)].join('\n  ');
  return `${[...keys, table, commands].join('\n\n')}\n`;
}

function commandsToTry(nodes: ObservedNode[]): string[] {
  const dmp = ownCommand();
  const member = nodes.find(({ cluster }) => cluster);
  const gossiper = nodes.find(({ spec }) => spec.heartbeat.enabled);
  const commands: string[] = [];
  if (member?.cluster) {
    const { clusterName, publicKey } = member.cluster.record;
    commands.push(
      `dig @${LOOPBACK} -p ${member.ports.dns} +short TXT ${manifestOwner(clusterName)}`,
      `${dmp} manifest fetch ${clusterName} --server ${addressesOf(member).dns} --key ${publicKey}`,
    );
  }
  if (gossiper) commands.push(`${dmp} nodes ${addressesOf(gossiper).http}`);
  return [
    ...commands,
    ...nodes.slice(0, 1).map((node) => `curl ${addressesOf(node).admin}/metrics`),
  ];
}

/** In a checkout, `dmp` is not on the PATH. */
function ownCommand(): string {
  const [, script = 'dmp'] = process.argv;
  return basename(script) === 'dmp' ? 'dmp' : `node ${relative(process.cwd(), script)}`;
}
