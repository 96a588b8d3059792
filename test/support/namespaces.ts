// Hosts on one bridge, in network namespaces that have no route out and vanish with the test.
import { execFileSync, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { onTestFinished } from 'vitest';
import { missingProgram } from './needs.ts';

export function missingNamespaces() {
  const isAllowed = spawnSync('unshare', ['--net', 'true']).status === 0;
  return (
    missingProgram('unshare', 'nsenter', 'ip') ??
    (isAllowed ? undefined : 'making network namespaces needs root')
  );
}

async function newNamespace() {
  // It lasts until its input closes, as that does even if the test's process is killed.
  const holder = spawn('unshare', ['--net', 'sh', '-c', 'echo; exec cat']);
  onTestFinished(() => void holder.stdin.end());
  await once(holder.stdout, 'data');

  const enter = ['--target', String(holder.pid), '--net'];
  const ip = (command: string) => execFileSync('nsenter', [...enter, 'ip', ...command.split(' ')]);
  ip('link set lo up');
  return { pid: holder.pid, enter, ip };
}

/** For each address, the arguments with which `nsenter` runs a program on that host. */
export async function bridgedHosts(cidrs: string[]) {
  const bridge = await newNamespace();
  bridge.ip('link add br0 up type bridge');

  const hosts: string[][] = [];
  for (const [index, cidr] of cidrs.entries()) {
    const host = await newNamespace();
    bridge.ip(`link add port${index} up master br0 type veth peer name eth0 netns ${host.pid}`);
    host.ip(`address add ${cidr} dev eth0`);
    host.ip('link set eth0 up');
    hosts.push(host.enter);
  }
  return hosts;
}
