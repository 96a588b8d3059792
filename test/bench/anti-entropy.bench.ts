import Sqlite from 'better-sqlite3';
import { setTimeout } from 'node:timers/promises';
import { expect, it } from 'vitest';
import { clusterEnvs, manifestOf } from '../support/cluster.ts';
import { replaceFile } from '../support/scratch.ts';
import { link } from '../support/servers.ts';
import { record } from './figures.ts';
import { countRecords, ROOMY, storeMail } from './mail.ts';
import { describeOnRig, pinnedNode } from './rig.ts';

const RECORDS = 1_000_000;
const DIFFERENCES = 100;
const INTERVAL_MS = 10_000;
const ROUNDS = 3;
const PATIENT = { timeout: 10 * 60_000, interval: 500 };

async function untilVerified(node) {
  const comparison = async () => (await node.status()).sync.peers[0].comparison;
  await expect.poll(comparison, PATIENT).toBe('verified');
  expect(await countRecords(node)).toBe(RECORDS);
}

describeOnRig('anti-entropy among a million records', [], () => {
  it('costs what the difference does, and not what the store does', async () => {
    const [full, empty] = await clusterEnvs(2, { ...ROOMY, DMP_HEARTBEAT_ENABLED: '0' });
    // All that the second member asks of the first is counted, with its HTTP headers and polls.
    const path = await link(Number(full.DMP_HTTP_PORT));
    const manifest = manifestOf([{ ...full, DMP_HTTP_PORT: String(path.port) }, empty]);
    for (const env of [full, empty]) replaceFile(env.DMP_CLUSTER_FILE, manifest);
    async function bytesFor(work: () => Promise<unknown>) {
      const before = path.bytesCarried();
      await work();
      return path.bytesCarried() - before;
    }

    await storeMail(full, RECORDS);
    const first = await pinnedNode(full);
    let second = await pinnedNode(empty);
    await untilVerified(second);
    const baseline = { name: 'a full copy', value: path.bytesCarried() / 1000 };
    await untilVerified(first);

    const idleBytes = await bytesFor(() => setTimeout(ROUNDS * INTERVAL_MS));
    const ours = idleBytes / ROUNDS / 1000;
    record({ work: 'A round between members that agree', unit: 'kB', ours, atMost: 4 });

    await second.kill('SIGTERM');
    const database = new Sqlite(empty.DMP_DB_PATH);
    const scattered = 'select position from dmp_records order by random() limit ?';
    database.prepare(`delete from dmp_records where position in (${scattered})`).run(DIFFERENCES);
    database.close();

    let seconds: number;
    const repairBytes = await bytesFor(async () => {
      second = await pinnedNode(empty);
      const startedAt = performance.now();
      await untilVerified(second);
      seconds = (performance.now() - startedAt) / 1000;
    });
    const repaired = 'dmp_sync_differences_total{stream="records",result="repaired"}';
    expect(await second.metric(repaired)).toBe(DIFFERENCES);
    const work = `Repairing ${DIFFERENCES} differences`;
    record({ work, unit: 'kB', ours: repairBytes / 1000, baseline, atMost: 1 / 100 });
    record({ work, unit: 's', ours: seconds, atMost: 60 });
  });
});
