// A real API server and its etcd, on loopback and the servers' core. No controller runs beside it.
import { spawn } from 'node:child_process';
import { generateKeyPairSync, randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { existsSync, writeFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { command } from '../e2e/kubectl.ts';
import { freePort } from '../support/ports.ts';
import { scratchFolder } from '../support/scratch.ts';
import { onServerCore } from './rig.ts';

const CACHE = process.env.XDG_CACHE_HOME ?? join(homedir(), '.cache');
const PROGRAMS = join(CACHE, 'dmp-operator/kube/bin');

export function missingKubernetes() {
  const built = ['etcd', 'kube-apiserver', 'kubectl', 'helm'].every((name) =>
    existsSync(join(PROGRAMS, name)),
  );
  return built ? undefined : 'Kubernetes is not built; test/kube/build-programs builds it with Go';
}

/** Starts a program under `taskset`. It is killed when the test ends. */
export function spawnPinned(args: string[], env: Record<string, string> = {}) {
  const child = spawn('taskset', args, {
    env: { PATH: process.env.PATH, ...env },
    stdio: ['ignore', 'ignore', 'pipe'],
  });
  const output = { stderr: '' };
  child.stderr.on('data', (chunk) => (output.stderr += chunk));
  const closed = once(child, 'close');
  const kill = (signal: NodeJS.Signals = 'SIGKILL') => (child.kill(signal), closed);
  onTestFinished(async () => void (await kill()));
  return { pid: child.pid, output, kill };
}

export async function startApiServer() {
  const folder = scratchFolder();
  const file = (name: string, content: string | Buffer) => {
    writeFileSync(join(folder, name), content);
    return join(folder, name);
  };
  const start = (name: string, flags: Record<string, string | number>) => {
    const args = Object.entries(flags).map(([flag, value]) => `--${flag}=${value}`);
    return spawnPinned(onServerCore(join(PROGRAMS, name), ...args));
  };

  const etcd = `http://127.0.0.1:${await freePort()}`;
  start('etcd', {
    'data-dir': join(folder, 'etcd'),
    'listen-client-urls': etcd,
    'advertise-client-urls': etcd,
    'listen-peer-urls': `http://127.0.0.1:${await freePort()}`,
    // Waiting for the disk would hide what the operator adds.
    'unsafe-no-fsync': 'true',
  });

  const port = await freePort();
  const adminToken = randomBytes(16).toString('hex');
  const { privateKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' });
  const accountKey = file('account.key', privateKey.export({ type: 'sec1', format: 'pem' }));
  const server = start('kube-apiserver', {
    'etcd-servers': etcd,
    'bind-address': '127.0.0.1',
    'advertise-address': '127.0.0.1',
    'endpoint-reconciler-type': 'none',
    'secure-port': port,
    'cert-dir': folder,
    'service-cluster-ip-range': '10.96.0.0/16',
    'authorization-mode': 'RBAC',
    'token-auth-file': file('tokens.csv', `${adminToken},admin,admin,system:masters\n`),
    'service-account-issuer': 'https://kubernetes.default.svc',
    'service-account-key-file': accountKey,
    'service-account-signing-key-file': accountKey,
  });

  function kubeconfigFor(user: string, token: string) {
    const authority = join(folder, 'apiserver.crt');
    const cluster = { server: `https://127.0.0.1:${port}`, 'certificate-authority': authority };
    const config = {
      apiVersion: 'v1',
      kind: 'Config',
      'current-context': 'bench',
      contexts: [{ name: 'bench', context: { cluster: 'bench', user } }],
      clusters: [{ name: 'bench', cluster }],
      users: [{ name: user, user: { token } }],
    };
    return file(`${user}.kubeconfig`, JSON.stringify(config));
  }
  const kubeconfig = kubeconfigFor('admin', adminToken);
  const asAdmin =
    (program: string) =>
    (...args: string[]) =>
      command(join(PROGRAMS, program), [`--kubeconfig=${kubeconfig}`, ...args]);
  const kubectl = asAdmin('kubectl');

  const readiness = () => kubectl('get', '--raw=/readyz').catch(() => server.output.stderr);
  await expect.poll(readiness, { timeout: 180_000, interval: 1000 }).toBe('ok');
  return { pid: server.pid, kubeconfig, kubeconfigFor, kubectl, helm: asAdmin('helm') };
}

export type ApiServer = Awaited<ReturnType<typeof startApiServer>>;
