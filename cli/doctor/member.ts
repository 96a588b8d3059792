// Checks one member's HTTP endpoint, heartbeat and clock, and reads its summary of replication.
import { readListing } from '../../mesh/listing-reader.ts';
import { parseDnsEndpoint } from '../../protocol/address.ts';
import { parseOrigin } from '../../protocol/endpoint.ts';
import { type Heartbeat, LAYOUTS, parseHeartbeat } from '../../protocol/heartbeat.ts';
import type { ManifestNode } from '../../protocol/manifest.ts';
import { heartbeatOwner } from '../../protocol/names.ts';
import { isString, messageOf } from '../../protocol/parsed.ts';
import { type SyncSummary, syncSummary } from '../../protocol/sync-summary.ts';
import { CLOCK_SKEW_SECONDS, formatAge } from '../../protocol/time.ts';
import type { Answer, Transport } from '../../runtime/net/client.ts';
import { txtValuesOf } from '../../runtime/net/resolver.ts';
import { type CheckResult, fail, pass, skip, type Target, warn } from './check.ts';
import { askAny } from './dns.ts';

const LIMITS = { timeoutMs: 5000, maxBytes: 64 * 1024 };

/** Why a member that runs may answer `/health` with 503, beside a database that is down. */
const FAULTS = {
  quarantined: {
    detail: 'its store is quarantined, so it serves no records',
    fix:
      'Its store was restored, reverted or copied, and must catch up with another member: start ' +
      'one, and fix any failure of sync. If no other member is left, run `dmp restore --release` ' +
      'on its store, and then revoke and delete again what it may have missed.',
  },
  'clock-disputed': {
    detail: 'its clock is disputed, so it refuses writes',
    fix: 'Set the clock on its host, and run NTP there. The node then recovers by itself.',
  },
};
type Fault = keyof typeof FAULTS;

export interface MemberReport {
  id: string;
  endpoint: CheckResult;
  /** The newest heartbeat that the member publishes for itself. */
  own?: Heartbeat;
  /** The heartbeats that the member lists, if it has a list. */
  seen?: Heartbeat[];
  /** Why the member's heartbeats could not be read. */
  listingError?: string;
  /** How far the member's clock is ahead of ours. */
  skewSeconds?: number;
  fault?: Fault;
  /** What the member reports of its comparisons with the others. */
  sync?: SyncSummary;
  /** Why there is no such report. */
  syncError?: string;
}

export async function examineMember(
  member: ManifestNode,
  transport: Transport,
  target: Target,
): Promise<MemberReport> {
  const { id, http } = member;
  const origin = parseOrigin(http);
  if (!origin) {
    const fix = 'Sign a manifest that gives it as http(s)://host[:port], with no path.';
    return { id, endpoint: fail(`${http} is not a node's address`, fix) };
  }

  const { clock, signal } = target;
  const health = await transport
    .call({ origin, path: '/health', signal, ...LIMITS })
    .catch(messageOf);
  if (typeof health === 'string') {
    return { id, endpoint: fail(`${origin}: ${health}`, connectionFix(health)) };
  }
  const skewSeconds = (Date.parse(health.date ?? '') - clock.now()) / 1000;
  const report: MemberReport = {
    id,
    endpoint: checkEndpoint(member, health),
    skewSeconds: Number.isNaN(skewSeconds) ? undefined : skewSeconds,
    fault: faultIn(health),
    ...(await readSync(origin, transport, target)),
  };

  try {
    return { ...report, ...(await readOverHttp(origin, transport, target)) };
  } catch (error) {
    const reason = messageOf(error);
    if (!reason.startsWith('HTTP 404')) return { ...report, listingError: reason };
    return { ...report, own: await readOverDns(member, origin, target) };
  }
}

function connectionFix(error: string): string {
  if (/certificate|self.signed|altnames/i.test(error)) {
    return 'Give the proxy in front of the node a current certificate for this name, with its chain.';
  }
  if (/ENOTFOUND|EAI_AGAIN/.test(error)) {
    return "Add an address record for this name. A Service's name works only inside Kubernetes: set endpoints.http.";
  }
  return 'Check that the node runs, and that this address reaches its DMP_HTTP_PORT. Take a member that will stay down out of the manifest.';
}

function faultIn({ status, json }: Answer): Fault | undefined {
  if (status !== 503) return undefined;
  if (json?.store === 'quarantined') return 'quarantined';
  return json?.clock === 'disputed' ? 'clock-disputed' : undefined;
}

function checkEndpoint({ http, dns }: ManifestNode, health: Answer): CheckResult {
  const { status, json } = health;
  const fault = faultIn(health);
  if (fault) {
    return fail(`${http}/health answers HTTP 503: ${FAULTS[fault].detail}`, FAULTS[fault].fix);
  }
  if (status === 503) {
    const fix =
      "The node's database is away, or its proxy finds no ready node. Read the node's log.";
    return fail(`${http}/health answers HTTP 503`, fix);
  }
  if (status !== 200 || !json) {
    return fail(
      `${http}/health answers ${status === 200 ? 'with something other than JSON' : `HTTP ${status}`}`,
      'Make the proxy pass every path to the node, with no redirect and no login.',
    );
  }
  if (dns !== undefined && !parseDnsEndpoint(dns)) {
    return fail(
      `its DNS endpoint ${dns} is not an IP address, so clients fail every read from it`,
      'Sign a manifest that gives an IP address there, or no DNS endpoint at all.',
    );
  }
  return pass(`${http} is healthy`);
}

async function readSync(
  origin: string,
  transport: Transport,
  { signal }: Target,
): Promise<Pick<MemberReport, 'sync' | 'syncError'>> {
  const stats = await transport
    .call({ origin, path: '/stats', signal, ...LIMITS })
    .catch(messageOf);
  if (typeof stats === 'string') return { syncError: `cannot read its /stats: ${stats}` };
  if (stats.status !== 200) return { syncError: `its /stats answers HTTP ${stats.status}` };
  if (stats.json && stats.json.sync === undefined) {
    return { syncError: 'it reports no comparisons: it is stock or 0.1.0, or lacks the manifest' };
  }
  const { data: sync } = syncSummary.safeParse(stats.json?.sync);
  return sync ? { sync } : { syncError: 'its /stats is malformed' };
}

/** The first page is enough: a node lists itself and its siblings before any stranger. */
async function readOverHttp(
  origin: string,
  transport: Transport,
  { clock, signal }: Target,
): Promise<Partial<MemberReport>> {
  for await (const page of readListing({ transport, clock }, { origin, signal, maxPages: 1 })) {
    const arrivedAt = clock.now() / 1000;
    const seen = signed(page.wires);
    const own = seen.filter(
      (wire) =>
        wire.publicKey === page.self.operator_spk_hex && wire.endpoint === page.self.endpoint,
    );
    const [newest] = own;
    // Only our nodes list every layout, and they sign when asked. A proxy may rewrite `Date`.
    const signedNow = newest && own.length === LAYOUTS.length;
    if (signedNow) return { seen, own: newest, skewSeconds: newest.ts + 0.5 - arrivedAt };
    return { seen, own: newest };
  }
  return {};
}

/** Stock 0.5 and later publish a heartbeat only in their zone, which siblings may share. */
async function readOverDns(
  { dns = '' }: ManifestNode,
  origin: string,
  { zone, resolvers, signal }: Target,
): Promise<Heartbeat | undefined> {
  const server = parseDnsEndpoint(dns);
  const question = { name: heartbeatOwner(zone), type: 'TXT', signal } as const;
  const wires = await askAny(server ? [server] : resolvers, question).then(txtValuesOf, () => []);
  return signed(wires).find(({ endpoint }) => parseOrigin(endpoint) === origin);
}

/** Newest first. Only signatures are verified, since a wrong time is what the checks look for. */
function signed(wires: unknown[]): Heartbeat[] {
  return wires
    .filter(isString)
    .map(parseHeartbeat)
    .flatMap((parsed) => (parsed.ok ? parsed.value : []))
    .sort((a, b) => b.ts - a.ts);
}

// Judges the members' heartbeats and clocks.

const NOTABLE_SKEW_SECONDS = 30;
const CLOCK_FIX =
  `Run NTP on its host, or on this machine if every member is off alike. Past ${CLOCK_SKEW_SECONDS} s, ` +
  'heartbeats and signed UPDATEs are refused.';

/**
 * Our nodes sign a heartbeat whenever they are asked for one, so its age says nothing. What shows
 * that gossip works is the age of the copy that a sibling holds.
 */
export function checkHeartbeat(
  member: MemberReport,
  all: MemberReport[],
  { nowSeconds, maxAgeSeconds }: { nowSeconds: number; maxAgeSeconds: number },
): CheckResult {
  const { own, listingError, endpoint } = member;
  if (!own) {
    if (endpoint.status === 'fail') return skip('its endpoint failed');
    if (listingError === undefined) return skip('it publishes no heartbeat of its own');
    const fix = 'Let /v1/nodes/seen through the proxy, and check DMP_HEARTBEAT_SEEN_RATE_PER_SEC.';
    return fail(`cannot read its heartbeats: ${listingError}`, fix);
  }
  const clockFix = "Mend its clock if that check failed too. Else read the node's log.";
  if (own.ts > nowSeconds + CLOCK_SKEW_SECONDS) {
    return fail('it is dated in the future, so peers refuse it', clockFix);
  }
  if (own.exp <= nowSeconds || nowSeconds - own.ts > maxAgeSeconds) {
    const expired = own.exp <= nowSeconds ? ', and has expired' : '';
    return fail(`its newest was signed ${formatAge(nowSeconds - own.ts)}${expired}`, clockFix);
  }

  const siblings = all.filter((other) => other !== member && other.seen);
  if (siblings.length === 0 || !member.seen) {
    return pass(`signed ${formatAge(nowSeconds - own.ts)}`);
  }
  const copies = siblings
    .flatMap(({ seen = [] }) => seen)
    .filter((copy) => copy.publicKey === own.publicKey && copy.endpoint === own.endpoint);
  const age = nowSeconds - Math.max(...copies.map(({ ts }) => ts));
  if (age <= maxAgeSeconds) return pass(`a sibling holds one signed ${formatAge(age)}`);
  return fail(
    copies.length > 0
      ? `the newest that a sibling holds was signed ${formatAge(age)}`
      : 'no sibling holds its heartbeat',
    "Read the members' errors in its /status: it must be able to reach them. If it pings less " +
      'often by design, raise --max-heartbeat-age.',
  );
}

export function checkClock(member: MemberReport, all: MemberReport[]): CheckResult {
  const { skewSeconds, fault } = member;
  const lead = leadOverSiblings(member, all);
  if (skewSeconds !== undefined && isNotable(skewSeconds)) {
    return offsetResult(skewSeconds, 'this machine');
  }
  if (lead !== undefined) return offsetResult(lead, 'most other members');
  if (fault === 'clock-disputed') return fail('the other members dispute its time', CLOCK_FIX);
  if (skewSeconds === undefined) return skip('it did not give its time');
  return pass(`within ${Math.max(Math.round(Math.abs(skewSeconds)), 1)} s of this machine`);
}

/**
 * The least by which a member's clock differs from most of its siblings', as the member measured
 * it. This shows a wrong clock behind a proxy that rewrites `Date`.
 */
function leadOverSiblings({ sync }: MemberReport, all: MemberReport[]): number | undefined {
  // A sibling that is off from this machine has a finding of its own.
  const witnesses = all.filter(({ skewSeconds = 0 }) => !isNotable(skewSeconds));
  const offsets = witnesses.flatMap(
    ({ id }) => sync?.peers.find((peer) => peer.id === id)?.clockOffsetSeconds ?? [],
  );
  const notable = offsets.filter(isNotable).sort((a, b) => Math.abs(a) - Math.abs(b));
  return 2 * notable.length > offsets.length ? notable[0] : undefined;
}

function isNotable(offsetSeconds: number): boolean {
  return Math.round(Math.abs(offsetSeconds)) >= NOTABLE_SKEW_SECONDS;
}

function offsetResult(offsetSeconds: number, reference: string): CheckResult {
  const size = Math.round(Math.abs(offsetSeconds));
  const detail = `${size} s ${offsetSeconds > 0 ? 'ahead of' : 'behind'} ${reference}`;
  return size > CLOCK_SKEW_SECONDS ? fail(detail, CLOCK_FIX) : warn(detail, CLOCK_FIX);
}
