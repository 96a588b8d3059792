import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { parseAllDocuments, stringify } from 'yaml';
import { dmp } from '../support/cli.ts';
import { replaceFile } from '../support/scratch.ts';
import { ROOT } from '../support/tiers.ts';
import { startUp, statusOf } from '../support/up.ts';
import { seedOf } from '../support/wires.ts';
import { workspaceFor } from './up-workspace.ts';

describe('dmp up on examples/federation.yaml', () => {
  it('asks for certificates, and syncs under them with no restart', async () => {
    const example = parseAllDocuments(readFileSync('examples/federation.yaml', 'utf8'));
    const [central, eu] = example.map((document) => document.toJS());
    const tiersOf = ({ spec }) => spec.template.federation.tiers;
    const yaml = () => [central, eu].map((cluster) => stringify(cluster)).join('---\n');
    for (const cluster of [central, eu]) tiersOf(cluster).rootKeys = [ROOT];
    const { file, state, args } = workspaceFor(yaml(), 'central-0', 'eu-0');
    const { nodes, output } = await startUp(args);

    /** Runs the command that it printed. */
    async function certify(cluster, tier: string, seed: string, flags: string[]) {
      const asked = new RegExp(`${cluster.metadata.name}-0: There is no .* (--subject [^,]+),`);
      await expect.poll(() => output.stderr).toMatch(asked);
      const wanted = asked.exec(output.stderr)[1].replace('TIER', tier).split(' ');
      const issue = ['cert', 'issue', '--key', '-', ...wanted, ...flags];
      tiersOf(cluster).certificate = (await dmp(issue, { input: seed })).stdout;
      return replaceFile(`${file}.chain`, tiersOf(cluster).certificate);
    }
    const chain = await certify(central, 'central', seedOf('root').toString('hex'), [
      '--zone',
      '.',
    ]);
    const { seed } = JSON.parse(readFileSync(`${state}/secrets/central-signing-key.json`, 'utf8'));
    await certify(eu, 'regional', seed, ['--chain', chain]);
    replaceFile(file, yaml());

    await expect
      .poll(() => statusOf(nodes()[1]))
      .toMatchObject({
        gossip: { profile: 'full', intervalSeconds: 60 },
        seeds: [{ attestation: { result: 'passed' } }],
        tiers: {
          certificate: { tier: 'regional', problem: null },
          uplink: { error: null, up: { lagSeconds: 0 }, down: { lagSeconds: 0 } },
        },
      });
    expect(output.stderr).not.toContain('restarting');
  });
});
