// The commands on a node's page, run with the stock client.
import { dirname } from 'node:path';
import { expect, it } from 'vitest';
import { run } from '../support/cli.ts';
import { MULTI_TENANT, nodeEnv, start } from '../support/node.ts';
import { scratchFile, scratchFolder } from '../support/scratch.ts';
import { describeWithStock, stockProgram } from '../support/stock.ts';
import { manifestWire } from '../support/wires.ts';

/** Left to its defaults, the client asks public resolvers and a public claim provider. */
const keptOnLoopback = (port: number) => `
pip() { :; }
dnsmesh() {
  if [ "$1" != init ]; then command dnsmesh "$@"; return; fi
  command dnsmesh "$@" --dns-resolvers 127.0.0.1:${port} --dns-port ${port} --no-probe-local-dns
  printf '%s\\n' 'claim_provider_override: http://127.0.0.1' 'claim_provider_zone: mesh.test' \\
    >> ~/.dmp/config.yaml
}
`;

describeWithStock("a node's page", () => {
  it('takes a stranger from nothing to an identity that a cluster accepts', async () => {
    // One node stands in for three, as their proxy: the client keeps a token for each host.
    const env = await nodeEnv(MULTI_TENANT);
    const dns = `127.0.0.1:${env.DMP_DNS_PORT}`;
    const nodes = [0, 1, 2].map((n) => ({ id: `n${n}`, http: `http://127.0.0.3${n}`, dns }));
    const node = await start({ ...env, DMP_CLUSTER_FILE: scratchFile(manifestWire({ nodes })) });

    const { text } = await node.request('GET', '/');
    const commands = [...text.matchAll(/<code class="command">(.*?)<\/code>/g)].map(([, html]) =>
      html.replace(/&#(\d+);/g, (_, code) => String.fromCharCode(code)).replace('YOU@', 'alice@'),
    );
    const result = await run('sh', ['-e'], {
      input: keptOnLoopback(node.dnsPort) + commands.join('\n'),
      env: {
        HOME: scratchFolder(),
        PATH: `${dirname(stockProgram('dnsmesh'))}:${process.env.PATH}`,
        DMP_PASSPHRASE: 'a passphrase',
        DMP_PROVIDER_DNS_PORT: env.DMP_DNS_PORT,
        http_proxy: node.url,
      },
    });
    expect(result.code, result.stdout + result.stderr).toBe(0);
    expect(result.stdout).toMatch(/cluster mode enabled[^]*published identity[^]*no new messages/);
  });
});
