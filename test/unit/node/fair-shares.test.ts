// Limits whose parts need no listener and no database.
import { expect, it } from 'vitest';
import { Issuer } from '../../../node/auth/issuer.ts';
import { Voter } from '../../../node/auth/voter.ts';
import { ClaimValidator } from '../../../node/dns/claims.ts';
import { Updater } from '../../../node/dns/updater.ts';
import { Inbox } from '../../../node/features/tiers/inbox.ts';
import { MIRRORED } from '../../../node/records/row.ts';
import { parseHeader, parseRequest } from '../../../protocol/dns-message.ts';
import { accept } from '../../../protocol/parsed.ts';
import { Metrics } from '../../../runtime/metrics.ts';
import { SecretRing } from '../../../runtime/secret-ring.ts';
import { FakeClock } from '../../support/clock.ts';
import { add, updatePacket } from '../../support/dns.ts';
import { recordingLog } from '../../support/log.ts';
import { Member, name } from '../../support/member.ts';

const EMPTY_STORE = { conflictWith: () => undefined, has: () => false, ofUser: () => [] };
const credential = (id: string) => ({ id, subject: 'erin@mesh.test' });

it('counts an IPv6 /64, and an IPv4 address in either form, as one sender of claims', () => {
  const clock = new FakeClock();
  const addressSecrets = new SecretRing(['secret'], clock);
  const claimRate = { perSecond: 1, burst: 1 };
  const writerFor = (address: string) =>
    new ClaimValidator({ clock, addressSecrets }, { claimRate }).writerFor(address);
  expect(writerFor('2001:db8:1:2::1')).toBe(writerFor('2001:db8:1:2:ffff::9'));
  expect(writerFor('2001:db8:1:2::1')).not.toBe(writerFor('2001:db8:1:3::1'));
  expect(writerFor('::ffff:192.0.2.1')).toBe(writerFor('192.0.2.1'));
});

it('keeps some of the UPDATEs in flight for other writers while the disk is slow', async () => {
  const commits = [];
  const records = { limits: {}, edit: () => new Promise((done) => commits.push(done)) };
  const deps = { records, authority: { apexes: ['mesh.test'] }, isQuarantined: () => false };
  const updater = new Updater({ ...deps, writes: { inc() {} }, log: recordingLog().log }, 4);
  const packet = updatePacket('mesh.test', [add(name, 'x')]);
  const request = parseRequest(packet, parseHeader(packet)).value;
  const send = (subject: string) => updater.apply(request, { subject, scopes: [name] }, '');

  const rcodes = Promise.all([...'mmmmab'].map(send));
  for (const done of commits) done(accept(undefined));
  expect(await rcodes).toEqual([
    'noerror',
    'noerror',
    'noerror',
    'servfail',
    'noerror',
    'servfail',
  ]);
  const later = send('m');
  commits.at(-1)(accept(undefined));
  expect(await later).toBe('noerror');
});

it('ends a reservation after ten seconds, whatever the date does', async () => {
  const clock = new FakeClock();
  const voter = new Voter({ clock, store: EMPTY_STORE, canVote: () => true });
  await voter.vote('reserve', [credential('first')]);
  clock.shiftDate(3_600_000);
  expect(await voter.vote('reserve', [credential('second')])).toBe('busy');
  clock.shiftDate(-7_200_000);
  clock.leap(10_000);
  expect(await voter.vote('reserve', [credential('second')])).toBe('yes');
});

it('refuses a name that only a minority knows the administrator to have issued', async () => {
  const siblings = ['yes', 'issued'].map((vote) => ({
    counts: true,
    ask: async () => ({ vote, store: vote }),
  }));
  const issuer = new Issuer({
    store: EMPTY_STORE,
    voter: { vote: async () => 'yes' },
    electorate: () => ({ epoch: 'own', isListed: true, siblings }),
  });
  expect(await issuer.register(credential('id'), new AbortController().signal)).toBe('issued');
});

it("counts a value that replaces a tombstone against the limit on other tiers' rows", async () => {
  const [child, parent] = [new Member('child'), new Member('parent')];
  const inbox = new Inbox(
    {
      records: { edit: async (change) => parent.edit(change) },
      admission: { check: accept },
      ownZones: () => ['parent.test'],
      metrics: new Metrics(),
    },
    1000,
  );
  const deliver = () =>
    inbox.apply({ direction: 'up', childZones: ['mesh.test'] }, child.log.splice(0));
  const large = 'x'.repeat(2000);
  child.edit((transaction) => transaction.removeEverywhere(name, large, ''));
  expect(await deliver()).toEqual([]);
  child.add(large);
  expect(await deliver()).toEqual([{ name, reason: 'mirror-full', deferred: true }]);
  expect(parent.index.bytesOf(MIRRORED)).toBeLessThan(1000);
});
