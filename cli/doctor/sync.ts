// Compares the members, from what each reports of its own comparisons with the others.
import type { PeerSummary } from '../../protocol/sync-summary.ts';
import { formatAge, MINUTE } from '../../protocol/time.ts';
import { type CheckResult, fail, type Finding, finding, pass, skip, warn } from './check.ts';
import type { MemberReport } from './member.ts';

/** The dashboards turn orange at the first, and the alerts fire past the second. */
const NOTABLE_LAG_SECONDS = MINUTE;
const MAX_LAG_SECONDS = 5 * MINUTE;

const FIXES = {
  incomplete:
    'This ends by itself if the member is only catching up. If it lasts, read waitingFor and ' +
    'error under sync.peers in its /status. For a full store, raise DMP_MAX_STORE_BYTES ' +
    '(records.maxStoreMiB).',
  missing:
    'Read waitingFor under sync.peers in its /status, and give every member the same limits on ' +
    'records.',
  records:
    'Read error under sync.peers in its /status. The other member must be up and within reach, ' +
    'and both need the same DMP_SYNC_PEER_TOKEN.',
  credentials:
    'Give every member the same DMP_MEMBER_SECRET. Until then, new credentials and revocations ' +
    'do not reach this member. If the secrets match, read error under sync.peers in its /status.',
  comparison:
    'Read error under sync.peers in its /status. A proxy between members must pass every path ' +
    'under /v1/sync/.',
  unfollowed:
    'Give every member the same DMP_SYNC_PEER_TOKEN. Fix any failure of agreement first, since a ' +
    'member follows those that its own manifest lists.',
};

/** The findings for each member, and one for the cluster if all members hold the same. */
export function checkSync(members: MemberReport[], clusterName: string): Finding[] {
  if (members.length < 2) {
    return [finding('sync', clusterName, skip('the manifest lists fewer than two members'))];
  }
  const findings = members.flatMap((member) => {
    const siblings = members.filter((other) => other !== member).map(({ id }) => id);
    return checkMember(member, siblings).map((result) => finding('sync', member.id, result));
  });
  if (findings.some(({ status }) => status !== 'pass')) return findings;

  const peers = members.flatMap(({ sync }) => sync?.peers ?? []);
  const detail = `all ${members.length} members held the same ${sharedWith(peers)} when they last compared`;
  return [...findings, finding('sync', clusterName, pass(detail))];
}

function checkMember({ sync, syncError, fault }: MemberReport, siblings: string[]): CheckResult[] {
  if (!sync) return [skip(syncError ?? 'its endpoint failed')];
  // A member with a disputed clock stops comparing, so its last result may be old.
  if (fault === 'clock-disputed') return [skip('it compares nothing while its clock is disputed')];

  const peers = sync.peers.filter(({ id }) => siblings.includes(id));
  const results = siblings.flatMap((id) => {
    const peer = peers.find((each) => each.id === id);
    return peer ? problemsWith(peer) : warn(`it does not replicate from ${id}`, FIXES.unfollowed);
  });
  if (sync.incomplete) {
    const detail = 'it lacks rows that other members hold, so a missing name gets SERVFAIL';
    return [fail(detail, FIXES.incomplete), ...results];
  }
  const verified = peers.filter((peer) => problemsWith(peer).length === 0);
  if (verified.length === 0) return results;
  const ids = verified.map(({ id }) => id).join(', ');
  return [pass(`it holds the ${sharedWith(verified)} of ${ids}`), ...results];
}

function problemsWith(peer: PeerSummary): CheckResult[] {
  const { id, comparison } = peer;
  const lag = lagBehind(peer);
  if (lag) return [lag];
  switch (comparison) {
    case 'verified':
      return [];
    case 'missing':
      return [warn(`it cannot store some rows of ${id}`, FIXES.missing)];
    case 'failing':
      return [warn(`its comparison with ${id} fails`, FIXES.comparison)];
    case 'unsupported':
      return [skip(`it cannot compare with ${id}, which runs stock DMP or release 0.1.0`)];
    default:
      return [skip(`it has not yet compared with ${id}`)];
  }
}

/** Credentials come second, since a sibling that is out of reach makes both streams lag. */
function lagBehind(peer: PeerSummary): CheckResult | undefined {
  const { id, comparison } = peer;
  const lags = [
    { stream: 'records', seconds: peer.lagSeconds ?? 0 },
    { stream: 'credentials', seconds: peer.credentialsLagSeconds ?? 0 },
  ] as const;
  // Without an error, a short lag is a burst of writes, or the pause between two reads of stock.
  const lag =
    lags.find(({ seconds }) => seconds >= NOTABLE_LAG_SECONDS) ??
    lags.find(({ seconds }) => seconds > 0 && comparison === 'failing');
  if (!lag) return undefined;

  const { stream, seconds } = lag;
  const detail = `it last held all the ${stream} of ${id} ${formatAge(Math.ceil(seconds))}`;
  const fix = comparison === 'missing' ? FIXES.missing : FIXES[stream];
  return seconds > MAX_LAG_SECONDS ? fail(detail, fix) : warn(detail, fix);
}

function sharedWith(peers: PeerSummary[]): string {
  const sharesCredentials = peers.every((peer) => peer.credentialsLagSeconds !== null);
  return sharesCredentials ? 'records and credentials' : 'records';
}
