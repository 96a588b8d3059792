// The stock dnsmesh releases, as black boxes. `prepare` installs them.
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { expect } from 'vitest';
import { parse, stringify } from 'yaml';
import { run } from './cli.ts';
import { describeUnless } from './needs.ts';
import { type Env, spawnServer } from './node.ts';
import { scratchFolder } from './scratch.ts';

export const RELEASES = ['0.3.7', '0.4.4', '0.7.5'] as const;
export type Release = (typeof RELEASES)[number];

const CACHE = join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'dmp-operator/stock');

export function stockProgram(program: string, release: Release = '0.7.5') {
  return join(CACHE, release, 'bin', program);
}

export function missingStock() {
  const absent = RELEASES.find((release) => !existsSync(join(CACHE, release, 'installed')));
  return absent && `dnsmesh ${absent} is not installed; test/support/prepare installs it`;
}

export function describeWithStock(title: string, body: () => void) {
  describeUnless(missingStock(), title, body);
}

/** Starts a stock node. `nodeEnv` keeps its resolver on loopback. */
export async function spawnStock(env: Env | Promise<Env>, release: Release = '0.7.5') {
  const offline = { DMP_HEARTBEAT_PUBLIC_SEED_URLS_DISABLED: '1', ...(await env) };
  return spawnServer(stockProgram('python', release), ['-m', 'dmp.server'], offline);
}

export interface Home {
  /** The node that the user writes to, outside cluster mode, and sends claims to. */
  url: string;
  /** The user's resolvers, as `ip:port`. The first is that node's. */
  resolvers: string[];
  token?: string;
  zone?: string;
}

/** A user of the 0.7.5 command line, set up so that it contacts nothing but the given nodes. */
export async function stockUser(name: string, { url, resolvers, token, zone = 'mesh.test' }: Home) {
  const folder = scratchFolder();
  const [host, port] = resolvers[0].split(':');
  const userEnv = { HOME: folder, DMP_PASSPHRASE: `pw-${name}`, DMP_PROVIDER_DNS_PORT: port };

  function attempt(args: string[], env: Env = {}) {
    const options = { env: { ...userEnv, ...env } };
    return run(stockProgram('dnsmesh'), ['--config-home', folder, ...args], options);
  }

  /** Runs a command that must succeed, and gives its output. */
  async function dnsmesh(...args: string[]) {
    const { code, stdout, stderr } = await attempt(args);
    expect(code, `dnsmesh ${args.join(' ')}\n${stdout}${stderr}`).toBe(0);
    return stdout;
  }

  /** Sets keys that no command sets. */
  function configure(settings: object) {
    const file = join(folder, 'config.yaml');
    writeFileSync(file, stringify({ ...parse(readFileSync(file, 'utf8')), ...settings }));
  }

  async function enterCluster(publicKey: string) {
    await dnsmesh('cluster', 'pin', publicKey, zone);
    await dnsmesh('cluster', 'enable');
  }

  async function publish() {
    await dnsmesh('identity', 'publish');
    await dnsmesh('identity', 'refresh-prekeys');
  }

  const addContact = (other: string) =>
    dnsmesh('identity', 'fetch', other, '--domain', zone, '--add');

  const dns = ['--dns-resolvers', resolvers.join(','), '--dns-port', port, '--no-probe-local-dns'];
  const credentials = token ? ['--http-token', token] : [];
  await dnsmesh('init', `${name}@${zone}`, '--endpoint', url, ...credentials, ...dns);
  // Without the override, stock sends claims to a public provider.
  configure({
    claim_provider_override: `http://${host}`,
    claim_provider_zone: zone,
    local_node_dns_server: host,
    local_node_dns_port: Number(port),
  });
  return { folder, attempt, dnsmesh, configure, enterCluster, publish, addContact };
}
