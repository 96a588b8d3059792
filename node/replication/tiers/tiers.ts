import type { FastifyInstance } from 'fastify';
import { covers } from '../../../protocol/certificate.ts';
import type { SigningKey } from '../../../protocol/keys.ts';
import { formatTime, unixSeconds } from '../../../protocol/time.ts';
import type { TiersConfig } from '../../config/tiers.ts';
import type { Metrics } from '../../metrics.ts';
import type { Transport } from '../../net/client.ts';
import { MIRRORED } from '../../records/row.ts';
import { SharedReport, type SharedReportDeps } from '../../replicas/shared-report.ts';
import type { RecordStore } from '../../store/record-store.ts';
import type { Upkeep } from '../../store/upkeep.ts';
import type { Runtime, Task } from '../../tasks.ts';
import { watchFile } from '../../watched-file.ts';
import type { Admission } from '../admission.ts';
import { DIRECTIONS } from './flow.ts';
import { Inbox } from './inbox.ts';
import { TierMetrics } from './metrics.ts';
import { Outbox } from './outbox.ts';
import { type TierRouteDeps, tierRoutes } from './routes.ts';
import { SetAside } from './set-aside.ts';
import { explain, Standing } from './standing.ts';
import { type Progress, Uplink, type UplinkReport } from './uplink.ts';

const REPORT_MS = 1000;

export interface TiersDeps extends SharedReportDeps {
  standing: Standing;
  records: RecordStore;
  admission: Admission;
  transport: Transport;
  upkeep: Upkeep;
  metrics: Metrics;
  ownZones: () => string[];
  isWithholding: () => boolean;
  random: () => number;
}

export interface Tiers {
  /** For the one replica that leads. */
  workers: Task[];
  /** Names outside our zones are other tiers' to write. */
  isReadOnly(name: string): boolean;
  addRoutes(api: FastifyInstance, deps: Pick<TierRouteDeps, 'gate' | 'closing'>): void;
  status(): object;
}

/** Reads the node's certificate and deny list, and gives the tasks that follow changes to them. */
export async function openStanding(
  { roots, certificateFile, denyFile }: TiersConfig,
  key: SigningKey,
  runtime: Runtime,
): Promise<{ standing: Standing; tasks: Task[] }> {
  const standing = new Standing(roots, key, runtime.clock);
  const follow = (setting: string, path: string, load: (text: string) => void): Promise<Task> =>
    watchFile({ setting, path, load, ifMissing: 'fail' }, runtime);

  const tasks = [
    await follow('DMP_TIER_CERTIFICATE_FILE', certificateFile, (text) => standing.loadChain(text)),
  ];
  if (denyFile) {
    tasks.push(await follow('DMP_TIER_DENY_FILE', denyFile, (text) => standing.loadDenyList(text)));
  }
  return { standing, tasks };
}

export function openTiers(deps: TiersDeps, config: TiersConfig): Tiers {
  const { standing, metrics, records, clock, ownZones } = deps;
  const counts = new TierMetrics(metrics);
  const inbox = new Inbox({ ...deps, counts }, config.maxBytes);
  const outbox = new Outbox(deps, config.names);
  const setAside = new SetAside(deps);
  const uplink = new Uplink({ ...deps, inbox, outbox, setAside }, config.parents);
  const hasParents = config.parents.length > 0;

  let adopted: UplinkReport | undefined;
  const shared = new SharedReport<UplinkReport>(deps, 'tier report', {
    report: () => uplink.report,
    adopt: (report) => (adopted = report),
  });
  deps.upkeep.follow(setAside, shared);
  const current = (): UplinkReport => adopted ?? uplink.report;
  const lagOf = ({ behindSince }: Progress): number =>
    behindSince === undefined ? 0 : (clock.now() - behindSince) / 1000;

  metrics.gauge(
    'dmp_tier_certificate_expiry_timestamp_seconds',
    "When the node's certificate expires; 0 if it has none.",
    () => standing.held?.leaf.exp ?? 0,
  );
  metrics.gauges('dmp_tier_lag_seconds', 'Time since level with the parent.', 'direction', () =>
    hasParents ? DIRECTIONS.map((direction) => [direction, lagOf(current()[direction])]) : [],
  );
  metrics.gauge(
    'dmp_tier_set_aside_rows',
    'Rows refused within a day.',
    () => setAside.items.length,
  );
  metrics.gauge('dmp_tier_mirror_bytes', "What other tiers' rows take.", () =>
    records.index.bytesOf(MIRRORED),
  );
  metrics.gauge('dmp_tier_mirror_limit_bytes', 'The limit on that.', () => config.maxBytes);

  function certificateStatus(): object {
    const { own, held } = standing;
    const zones = held?.leaf.zones ?? [];
    return {
      tier: held?.leaf.tier ?? null,
      zones,
      expiresAt: held ? formatTime(held.leaf.exp) : null,
      problem: own.ok ? null : explain(own.reason),
      unsharedZones: ownZones().filter((zone) => !covers(zones, zone)),
    };
  }

  function uplinkStatus(): object {
    const { parent, error, up, down } = current();
    const describe = (progress: Progress): object => ({
      lagSeconds: lagOf(progress),
      waitingFor: progress.waitingFor ?? null,
    });
    return { parent: parent ?? null, error: error ?? null, up: describe(up), down: describe(down) };
  }

  return {
    workers: hasParents ? [(signal) => uplink.run(signal), shared.publishEvery(REPORT_MS)] : [],
    isReadOnly: (name) => !covers(ownZones(), name),
    addRoutes: (api, routeDeps) =>
      tierRoutes(api, { ...deps, ...routeDeps, inbox, outbox, counts }),
    status: () => ({
      certificate: certificateStatus(),
      uplink: hasParents ? uplinkStatus() : null,
      setAside: setAside.items.map((item) => ({ ...item, at: formatTime(unixSeconds(item.at)) })),
    }),
  };
}
