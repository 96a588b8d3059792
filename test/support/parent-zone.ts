// The zone `test.` on a real server, and a real resolver that knows only loopback. Both are Unbound.
import { freePort } from './ports.ts';
import { scratchFile, scratchFolder } from './scratch.ts';
import { runUnbound } from './unbound.ts';

/** NS records carry no port, so the parent and the nodes share one, each on its own address. */
const PARENT_ADDRESS = '127.0.0.20';

async function startUnbound(listen: string, clauses: string) {
  const config = `
server:
  interface: ${listen}
  directory: "${scratchFolder()}"
  username: ""
  chroot: ""
  pidfile: ""
  use-syslog: no
  module-config: iterator
  do-ip6: no
  do-not-query-localhost: no
  outgoing-interface: 127.0.0.1
  local-zone: "test." nodefault
${clauses}`;
  await runUnbound(config);
}

const stub = (zone: string, server: string) =>
  `stub-zone:\n  name: "${zone}"\n  stub-addr: ${server}\n`;

/**
 * Serves `records` in the parent, and gives the resolver's address. A resolver follows referrals
 * only to port 53, so it is told where mesh.test is: at `child`, or else nowhere but in the parent.
 */
export async function startParentZone(port: number, records: string[], child?: string) {
  const zone = [
    '$ORIGIN test.',
    '$TTL 60',
    '@ SOA ns hostmaster 1 60 60 60 60',
    '@ NS ns',
    `ns A ${PARENT_ADDRESS}`,
    ...records,
  ];
  const parent = `${PARENT_ADDRESS}@${port}`;
  const authority = `auth-zone:\n  name: "test."\n  zonefile: "${scratchFile(`${zone.join('\n')}\n`)}"\n`;
  const stubs = stub('.', parent) + stub('test.', parent);
  const resolverPort = await freePort();
  await Promise.all([
    startUnbound(parent, authority + stub('.', parent)),
    startUnbound(
      `127.0.0.1@${resolverPort}`,
      stubs + (child ? stub('mesh.test', `${child}@${port}`) : ''),
    ),
  ]);
  return `127.0.0.1:${resolverPort}`;
}
