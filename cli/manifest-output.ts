import { type Manifest, seqToJson } from '../protocol/manifest.ts';
import { formatTime } from '../protocol/time.ts';
import { formatTable, printTable } from './output.ts';

export function describeManifest(manifest: Manifest): object {
  const { clusterName, publicKey, seq, exp, nodes, wire } = manifest;
  return { clusterName, publicKey, seq: seqToJson(seq), expiresAt: formatTime(exp), nodes, wire };
}

export function printManifest({ clusterName, publicKey, seq, exp, nodes }: Manifest): void {
  const summary = [
    ['Cluster:', clusterName],
    ['Signed by:', publicKey],
    ['Seq:', String(seq)],
    ['Expires:', formatTime(exp)],
  ];
  console.log(`${formatTable(summary)}\n`);
  printTable(
    ['NODE', 'HTTP', 'DNS'],
    nodes.map(({ id, http, dns = '-' }) => [id, http, dns]),
  );
}
