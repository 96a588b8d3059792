// BIND's tools and a strict resolver, against a real node.
import { expect, it } from 'vitest';
import { dmp, run } from '../support/cli.ts';
import { describeUnless, missingProgram } from '../support/needs.ts';
import {
  gossipEnv,
  MULTI_TENANT,
  type NodeClient,
  OPERATOR_TOKEN,
  start,
} from '../support/node.ts';
import { freePort } from '../support/ports.ts';
import { registerKey } from '../support/registration.ts';
import { scratchFile, scratchFolder } from '../support/scratch.ts';
import { runUnbound } from '../support/unbound.ts';
import {
  bootstrapWire,
  chunkWire,
  claimWire,
  heartbeatWire,
  identityWire,
  manifestWire,
  revocationWire,
  slotWire,
} from '../support/wires.ts';

const MAILBOX = 'mb-0123456789ab.mesh.test';

async function dig(port: number, name: string, type: string, ...options: string[]) {
  const server = ['@127.0.0.1', '-p', String(port), '+noall', '+comments', '+answer'];
  const { stdout } = await run('dig', ['-r', ...server, ...options, '-t', type, '-q', name]);
  const records = stdout.split('\n').filter((line) => line !== '' && !line.startsWith(';'));
  const data = records.map((line) => line.replace(/^\S+\s+\d+\s+IN\s+\w+\s+/, ''));
  const values = data.map((text) => text.replaceAll('" "', '').replaceAll('"', '')).sort();
  return { status: /status: (\w+)/.exec(stdout)?.[1], values };
}

/** A node that holds every kind of record, and the answers that it must give. */
async function fullNode() {
  const [manifest, bootstrap] = [manifestWire(), bootstrapWire('mesh.test')];
  const node = await start(
    gossipEnv('a', {
      DMP_CLUSTER_FILE: scratchFile(manifest),
      DMP_BOOTSTRAP_FILE: scratchFile(bootstrap),
      DMP_DNS_APEX_A: '127.0.0.1',
      DMP_DNS_APEX_AAAA: '::1',
      DMP_DNS_APEX_NS: 'ns.mesh.test',
    }),
  );
  const prekey = (id: number) => `v=dmp1;t=prekey;d=${Buffer.alloc(108, id).toString('base64')}`;
  const stored = {
    'id-0123456789abcdef.mesh.test': [identityWire('alice', 1)],
    'rotate.id-0123456789abcdef.mesh.test': [revocationWire(1)],
    'prekeys.id-0123456789ab.mesh.test': Array.from({ length: 25 }, (_, id) => prekey(id)).sort(),
    [`slot-3.${MAILBOX}`]: [slotWire({ chunks: 40 })],
    [`claim-3.${MAILBOX}`]: [claimWire('hello')],
    'chunk-0001-0123456789ab.mesh.test': [chunkWire('hello')],
  };
  for (const [name, values] of Object.entries(stored)) {
    for (const value of values) expect(await node.put(name, value)).toBe(201);
  }
  const seen = heartbeatWire('b', { layout: 2 });
  await node.ping(seen);

  const answers = [
    ...Object.entries(stored).map(([name, values]) => [name, 'TXT', values]),
    ['cluster.mesh.test', 'TXT', [manifest]],
    ['_dmp.mesh.test', 'TXT', [bootstrap]],
    ['_dnsmesh-seen.mesh.test', 'TXT', [seen]],
    ['_dnsmesh-heartbeat.mesh.test', 'TXT', [expect.stringContaining('t=heartbeat')]],
    ['mesh.test', 'SOA', [expect.stringMatching(/^ns.mesh.test. hostmaster.mesh.test. /i)]],
    ['mesh.test', 'NS', [expect.stringMatching(/^ns.mesh.test.$/i)]],
    ['mesh.test', 'A', ['127.0.0.1']],
    ['ns.mesh.test', 'AAAA', ['::1']],
  ];
  return { node, answers };
}

/** The denials come first, so that a wrong NXDOMAIN would hide what lies below it. */
async function expectEveryAnswer(port: number, answers, ...options: string[]) {
  for (const name of ['mesh.test', MAILBOX, 'id-0123456789ab.mesh.test']) {
    expect(await dig(port, name, 'TXT', ...options)).toEqual({ status: 'NOERROR', values: [] });
  }
  expect((await dig(port, `slot-4.${MAILBOX}`, 'TXT', ...options)).status).toBe('NXDOMAIN');
  for (const [name, type, values] of answers) {
    expect(await dig(port, name, type, ...options), name).toEqual({ status: 'NOERROR', values });
  }
}

describeUnless(missingProgram('dig'), 'dig', () => {
  it.each(['+edns', '+noedns', '+tcp', '+dnssec'])('reads every record with %s', async (option) => {
    const { node, answers } = await fullNode();
    await expectEveryAnswer(node.dnsPort, answers, option);
  });
});

/** Its one stub zone is the root, so it can ask nobody but the node. */
async function startUnbound(node: NodeClient) {
  const port = await freePort();
  const config = `
server:
  interface: 127.0.0.1@${port}
  directory: "${scratchFolder()}"
  username: ""
  chroot: ""
  pidfile: ""
  use-syslog: no
  verbosity: 4
  module-config: iterator
  do-ip6: no
  do-not-query-localhost: no
  local-zone: "test." nodefault
  qname-minimisation: yes
  qname-minimisation-strict: yes
  use-caps-for-id: yes
  harden-below-nxdomain: yes
  harden-glue: yes
stub-zone:
  name: "."
  stub-addr: 127.0.0.1@${node.dnsPort}
stub-zone:
  name: mesh.test
  stub-addr: 127.0.0.1@${node.dnsPort}
`;
  return { port, log: await runUnbound(config) };
}

describeUnless(missingProgram('dig', 'unbound'), 'Unbound', () => {
  it('resolves every record with strict QNAME minimisation and mixed case', async () => {
    const { node, answers } = await fullNode();
    const unbound = await startUnbound(node);
    await expectEveryAnswer(unbound.port, answers);

    expect(unbound.log()).toContain('good 0x20-ID in reply qname');
    expect(unbound.log()).not.toMatch(/wrong 0x20-ID|Capsforid|LAME/);
    expect(unbound.log()).toMatch(new RegExp(`sending query: ${MAILBOX}. A IN`));
  });
});

describeUnless(missingProgram('nsupdate'), 'nsupdate', () => {
  const NAME = 'notes.mesh.test';

  function nsupdate(node: NodeClient, key: string, commands: string[], ...options: string[]) {
    const lines = [`server 127.0.0.1 ${node.dnsPort}`, 'zone mesh.test', ...commands, 'send\n'];
    return run('nsupdate', ['-y', key, ...options], { input: lines.join('\n') });
  }

  it.each([[[]], [['-v']]])('adds and deletes with a key from dmp token %j', async (options) => {
    const node = await start(gossipEnv('a', MULTI_TENANT));
    const issue = [
      'token',
      'issue',
      'ops@mesh.test',
      '--tsig',
      '--scope',
      NAME,
      '--node',
      node.url,
    ];
    const key = (await dmp(issue, { env: { DMP_OPERATOR_TOKEN: OPERATOR_TOKEN } })).stdout.trim();
    const update = (...commands: string[]) => nsupdate(node, key, commands, ...options);
    const done = { code: 0, stdout: '', stderr: '' };

    const long = ['a'.repeat(255), 'b'.repeat(255), 'c'];
    const adds = [`add ${NAME} 300 TXT "short"`, `add ${NAME} 300 TXT "${long.join('" "')}"`];
    expect(await update(`prereq nxdomain ${NAME}`, ...adds)).toEqual(done);
    expect(await node.txt(NAME)).toEqual([long.join(''), 'short']);

    expect((await update(`prereq nxdomain ${NAME}`, `del ${NAME}`)).stderr).toContain('YXDOMAIN');
    expect((await update('add other.mesh.test 300 TXT "x"')).stderr).toBe(
      'update failed: REFUSED\n',
    );
    expect(await update(`del ${NAME} TXT "short"`)).toEqual(done);
    expect(await node.txt(NAME)).toEqual([long.join('')]);
    expect(await update(`del ${NAME}`)).toEqual(done);
    expect((await node.ask(NAME)).rcode).toBe('NXDOMAIN');
  });

  it('works with a registered key, and is told when its secret is wrong', async () => {
    const node = await start(gossipEnv('a', MULTI_TENANT));
    const { key, mailbox } = await registerKey(node, 'alice@mesh.test');
    const spell = (secret: string) =>
      `${key.algorithm}:${key.name}:${Buffer.from(secret, 'hex').toString('base64')}`;
    const name = `slot-1.mb-${mailbox}.mesh.test`;
    const add = [`add ${name} 300 TXT "x"`];

    expect((await nsupdate(node, spell('00'.repeat(32)), add)).stderr).toContain('NOTAUTH(BADSIG)');
    expect((await nsupdate(node, spell(key.secret), add)).code).toBe(0);
    expect(await node.txt(name)).toEqual(['x']);
  });
});
