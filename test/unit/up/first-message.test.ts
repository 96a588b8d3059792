import { describe, expect, it } from 'vitest';
import { withCredentials } from '../../../cli/up/credentials.ts';
import { parseDefinition } from '../../../cli/up/definition.ts';
import { firstMessage } from '../../../cli/up/first-message.ts';
import { StateFolder } from '../../../cli/up/state.ts';
import { scratchFolder } from '../../support/scratch.ts';
import { cluster, node } from '../operator/spec-cases.ts';

function commandsFor(resource: object) {
  const state = new StateFolder(scratchFolder());
  const definition = parseDefinition([{ path: 'a', text: JSON.stringify(resource) }]);
  const running = { ports: { http: 1, dns: 2, admin: 3 }, pid: 4, report: undefined };
  const { nodes } = withCredentials(definition, state);
  return firstMessage([{ ...nodes[0], ...running }], state);
}

describe('the commands for a first message', () => {
  it('send claims to the zone, which need not be the name of the cluster', () => {
    const commands = commandsFor(cluster({ template: { dns: { zone: 'Claims.example.com.' } } }));
    expect(commands).toContain("'claim_provider_zone: claims.example.com'");
    expect(commands).toContain('init $user@mesh.example.com ');
  });

  it.each([
    ['a node of no cluster', node({})],
    [
      "a cluster that takes no user's token",
      cluster({ template: { auth: { mode: 'OperatorOnly' } } }),
    ],
    ['a name that no address can end in', cluster({ clusterName: 'mesh.' })],
  ])('are left out for %s, where they would fail', (_, resource) => {
    expect(commandsFor(resource)).toBeUndefined();
  });
});
