import { describe, expect, it } from 'vitest';
import { dmp } from '../support/cli.ts';
import { scratchFile } from '../support/scratch.ts';
import { CHAINS, ROOT } from '../support/tiers.ts';
import { keyOf, seedOf } from '../support/wires.ts';

const hex = (name: string) => keyOf(name).publicKey;

function issue(issuer: string, subject: string, chain: string | undefined, flags: string) {
  const key = scratchFile(seedOf(issuer).toString('hex'));
  const above = chain === undefined ? [] : ['--chain', scratchFile(chain)];
  return dmp([
    'cert',
    'issue',
    '--key',
    key,
    '--subject',
    hex(subject),
    ...above,
    ...flags.split(' '),
  ]);
}

describe('dmp cert', () => {
  it('issues a chain from the root to a member, which verifies however the file was saved', async () => {
    const regional = await issue('root', 'regional', undefined, '--tier Regional --zone EU.test.');
    const local = await issue(
      'regional',
      'a',
      regional.stdout,
      '--tier local --zone a.eu.test --ttl 30d',
    );
    const member = await issue('a', 'node', local.stdout, '--member');

    const file = scratchFile(
      Buffer.from(`\uFEFF${member.stdout.replaceAll('\n', '\r\n')}`, 'utf16le'),
    );
    const verified = await dmp([
      'cert',
      'verify',
      file,
      '--root',
      ROOT,
      '--holder',
      hex('node'),
      '--json',
    ]);
    const { certificates } = JSON.parse(verified.stdout);
    expect(certificates).toMatchObject([
      { subject: hex('regional'), tier: 'regional', zones: ['eu.test'] },
      { subject: hex('a'), tier: 'local', isMember: false },
      { subject: hex('node'), tier: 'local', isMember: true, zones: ['a.eu.test'] },
    ]);
    expect(certificates[2].expiresAt).toBe(certificates[1].expiresAt);
  });

  it('issues nothing that would be refused, and says why', async () => {
    const chain = CHAINS.regional.join('\n');
    const results = await Promise.all([
      issue('regional', 'a', chain, '--tier central --zone a.test'),
      issue('regional', 'a', chain, '--tier local --zone far.test'),
      issue('regional', 'a', chain, '--tier local --zone a.test --ttl 2d'),
      issue('b', 'a', chain, '--tier local --zone a.test'),
      issue('regional', 'a', chain, '--tier local'),
    ]);
    const reasons = ['upward-issued', 'out-of-zone', 'outlives-issuer', 'borrowed', 'give --zone'];
    expect(results).toEqual(
      reasons.map((reason) => ({ code: 1, stdout: '', stderr: expect.stringContaining(reason) })),
    );
  });

  it('fails to verify under another root, for another holder, or with a denied key', async () => {
    const verify = (...flags: string[]) =>
      dmp(['cert', 'verify', '-', ...flags], { input: CHAINS.a.join('\n') });
    const results = await Promise.all([
      verify('--root', hex('a')),
      verify('--root', ROOT, '--holder', hex('b')),
      verify('--root', ROOT, '--deny', hex('regional')),
    ]);
    expect(results.map(({ code, stderr }) => [code, /\((.*)\)/.exec(stderr)?.[1]])).toEqual([
      [1, 'unknown-root'],
      [1, 'borrowed'],
      [1, 'denied'],
    ]);
  });
});
