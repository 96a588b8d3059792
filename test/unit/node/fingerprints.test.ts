import { expect, it } from 'vitest';
import { CREDENTIALS_TABLE } from '../../../node/auth/table.ts';
import { RECORDS_TABLE } from '../../../node/records/table.ts';

// With another formula, a node would take every stored row for damaged, and drop it.
it('fingerprints are what stores and other members hold', () => {
  const version = { expiresAt: 2, keepUntil: 3, clock: 1, origin: 'e' };
  const row = { name: 'a.test', hash: 'ab'.repeat(32), value: null, writer: 'w', ...version };
  const credential = { subject: 'é@a.test', id: '1', revokedAt: 7, expiresAt: 0 };
  expect([RECORDS_TABLE.fingerprint(row), CREDENTIALS_TABLE.fingerprint(credential)]).toEqual([
    147664693467123, 266082304762530,
  ]);
});
