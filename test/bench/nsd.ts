// NSD, an authoritative server in C, shows what one core of this machine can do.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { exchange, queryPacket } from '../support/dns.ts';
import { freePort } from '../support/ports.ts';
import { scratchFolder } from '../support/scratch.ts';
import { unpacked } from '../support/unpacked.ts';
import { onServerCore } from './rig.ts';

export const NSD = unpacked('nsd', 'nsd');

function zoneFile(records: { name: string; value: string }[]) {
  const strings = (value: string) => value.match(/.{1,255}/g).map((part) => `"${part}"`);
  const lines = [
    'mesh.test. 60 SOA mesh.test. hostmaster.mesh.test. 1 3600 600 604800 60',
    'mesh.test. 60 NS mesh.test.',
    'mesh.test. 60 A 127.0.0.1',
    ...records.map(({ name, value }) => `${name}. 60 TXT ${strings(value).join(' ')}`),
  ];
  return `${lines.join('\n')}\n`;
}

function configuration(folder: string, port: number) {
  return `
server:
  ip-address: 127.0.0.1@${port}
  server-count: 1
  minimal-responses: yes
  rrl-ratelimit: 0
  username: ""
  database: ""
  pidfile: ""
  zonesdir: "${folder}"
  xfrdir: "${folder}"
  xfrdfile: "${folder}/xfrd.state"
  zonelistfile: "${folder}/zone.list"
remote-control:
  control-enable: no
zone:
  name: mesh.test
  zonefile: mesh.zone
`;
}

/** Serves the records from the server's core until the test ends. */
export async function pinnedNsd(records: { name: string; value: string }[]) {
  const [folder, dnsPort] = [scratchFolder(), await freePort()];
  writeFileSync(join(folder, 'mesh.zone'), zoneFile(records));
  writeFileSync(join(folder, 'nsd.conf'), configuration(folder, dnsPort));

  const command = onServerCore(NSD.program, '-d', '-c', join(folder, 'nsd.conf'));
  const child = spawn('taskset', command, { env: NSD.env });
  const exited = once(child, 'close');
  onTestFinished(async () => void (await (child.kill(), exited)));
  const apex = () => exchange(dnsPort, queryPacket('mesh.test', 'SOA'), 'tcp');
  await expect.poll(apex).toMatchObject({ rcode: 'NOERROR' });
  return { dnsPort };
}
