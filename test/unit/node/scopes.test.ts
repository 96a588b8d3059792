import { describe, expect, it } from 'vitest';
import { isCredential, mintToken, mintTsigKey, newGrant } from '../../../node/auth/credential.ts';
import { keyAccess, scopesFor, tokenAccess } from '../../../node/auth/scopes.ts';
import { identityLabel, parseSubject } from '../../../protocol/subject.ts';

const HASH = '0123456789ab';
const grantOf = (address: string) => ({
  ...newGrant(parseSubject(address), 1, 0),
  mailbox: HASH,
  publicKey: 'ab'.repeat(32),
});
const alice = grantOf('alice@mesh.test');
const [identity, prekeys] = [identityLabel('alice', 16), `prekeys.${identityLabel('alice', 12)}`];

describe("alice@mesh.test's token", () => {
  it.each([
    [`${identity}.mesh.test`, 'own'],
    [`${prekeys}.mesh.test`, 'own'],
    ['dmp.alice.mesh.test', 'own'],
    ['rotate.dmp.alice.mesh.test', 'own'],
    [`pk-7.${HASH}.mesh.test`, 'own'],
    [`slot-3.mb-${HASH}.other.test`, 'shared'],
    [`chunk-0001-${HASH}.mesh.test`, 'shared'],
    [`${identity}.other.test`, undefined],
    [`${identityLabel('bob', 16)}.mesh.test`, undefined],
    ['dmp.bob.mesh.test', undefined],
    [`rotate.${identity}.mesh.test`, undefined],
    [`claim-0.mb-${HASH}.mesh.test`, undefined],
    [`chunk-0001-${HASH}._dmp.mesh.test`, undefined],
    [`chunk-0001-${HASH}.test`, undefined],
    ['cluster.mesh.test', undefined],
  ])('has at %s the access %s', (name, access) => {
    expect(tokenAccess(alice, name)).toBe(access);
  });

  it("is not matched by a user name that spells out another's names", () => {
    expect(
      tokenAccess(grantOf(`id-${HASH}@mesh.test`), `rotate.dmp.id-${HASH}.mesh.test`),
    ).toBeUndefined();
    expect(tokenAccess(grantOf('bob.sub@mesh.test'), 'dmp.bob.sub.mesh.test')).toBeUndefined();
  });

  it("has stock's form, and is stored only as a hash", () => {
    const { token, credential } = mintToken(alice, { perSecond: 1, burst: 1 });
    expect(token).toMatch(/^dmp_v1_[A-Z2-7]{51}[AQ]$/);
    expect(JSON.stringify(credential)).not.toContain(token.slice(7));
    expect(isCredential(credential)).toBe(true);
    expect(isCredential({ ...credential, rate: 5 })).toBe(false);
  });
});

describe("alice's TSIG key", () => {
  const scopes = (breadth) => scopesFor('alice', alice, 'mesh.test', breadth);

  it.each([
    [`${identity}.mesh.test`, 'own', 'own'],
    [`rotate.${identity}.mesh.test`, 'own', 'own'],
    [`${prekeys}.mesh.test`, 'own', 'own'],
    [`slot-0.mb-${HASH}.mesh.test`, 'own', 'own'],
    ['slot-0.mb-ffffffffffff.mesh.test', 'shared', undefined],
    ['chunk-0001-ffffffffffff.mesh.test', 'shared', undefined],
    ['slot-0.x.mb-ffffffffffff.mesh.test', undefined, undefined],
    [`x${identity}.mesh.test`, undefined, undefined],
    ['mesh.test', undefined, undefined],
    ['cluster.mesh.test', undefined, undefined],
  ])('has at %s the access %s, or with a tight scope %s', (name, usual, tight) => {
    expect(keyAccess(scopes('default'), name)).toBe(usual);
    expect(keyAccess(scopes('tight'), name)).toBe(tight);
    expect(keyAccess(scopes('loose'), name)).toBe('own');
  });

  it('has a valid name whatever the user is called', () => {
    expect(mintTsigKey(grantOf('a..b+c@mesh.test'), 'mesh.test', []).keyName).toMatch(
      /^a--b-c-abababab-[0-9a-f]{6}\.mesh\.test$/,
    );
  });
});
