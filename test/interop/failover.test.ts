// PostgreSQL fails over to a streaming standby that lacks the last commits.
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { pipeline } from 'node:stream';
import { afterAll, beforeAll, expect, it, onTestFinished } from 'vitest';
import { clusterEnvs } from '../support/cluster.ts';
import type { Member } from '../support/fleet.ts';
import { describeUnless, missingProgram } from '../support/needs.ts';
import { MULTI_TENANT, spawnNode } from '../support/node.ts';
import { freePort } from '../support/ports.ts';
import { createPostgres, createStandby, sql } from '../support/postgres.ts';
import {
  History,
  stopAll,
  untilAllServe,
  untilLogged,
  untilNewIdentity,
  untilVerified,
  writeNames,
} from '../support/repairs.ts';
import { newSqlite } from '../support/scratch.ts';

const missing = existsSync('/usr/lib/postgresql') ? undefined : missingProgram('initdb');

/** One address for whichever server is the primary, as a Kubernetes Service is. */
async function service(target: { port: number }) {
  const server = createServer((client) => {
    pipeline(client, connect(target.port, '127.0.0.1'), client, () => undefined);
  });
  const port = await freePort();
  await once(server.listen(port, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  const pointAt = (other: typeof target) => void (target = other);
  return { url: `postgres://dmp@127.0.0.1:${port}/postgres`, pointAt };
}

async function untilRepairedFromMemory(node: Member) {
  await untilNewIdentity(node, 'rolled-back');
  for (const table of ['dmp_records', 'dmp_credentials']) {
    await untilLogged(node, 'repaired rows that were wrong on disk', { table });
  }
  expect(await node.metric('dmp_store_scrubbed_rows_total{finding="lost"}')).toBeGreaterThan(10);
}

describeUnless(missing, 'a failover of PostgreSQL to an older copy', () => {
  let primary: Awaited<ReturnType<typeof createPostgres>>;
  let schemas = 0;
  beforeAll(async () => void (primary = await createPostgres()));
  afterAll(() => primary.remove());

  /** Members at their default intervals, the first `onPostgres` of which use the primary. */
  async function withStaleStandby(count: number, onPostgres: number) {
    const standby = await createStandby(primary);
    onTestFinished(standby.remove);
    const { url, pointAt } = await service(primary);
    let stores = 0;
    const newStore = () =>
      stores++ < onPostgres
        ? { DMP_DATABASE_URL: url, DMP_DATABASE_SCHEMA: `member_${schemas++}` }
        : newSqlite();
    const envs = await clusterEnvs(count, MULTI_TENANT, { newStore });
    const nodes = await Promise.all(envs.map(spawnNode));
    await untilVerified(nodes);

    const history = new History();
    await history.beforeCopy(nodes[0]);
    await standby.catchUp();
    await standby.cut();
    await history.afterCopy(nodes[0]);
    await history.untilKnownTo(nodes);

    async function failOver() {
      await primary.stop();
      onTestFinished(primary.start);
      await standby.promote();
      const late = `select from ${envs[0].DMP_DATABASE_SCHEMA}.dmp_records where name like 'late-%'`;
      expect(await sql(standby.url, late)).toEqual([]);
      pointAt(standby);
    }
    return { nodes, history, failOver };
  }

  it('is repaired under a running member, which later restarts', async () => {
    const { nodes, history, failOver } = await withStaleStandby(2, 1);
    const [member, sibling] = nodes;
    await failOver();
    await untilRepairedFromMemory(member);
    await history.untilKnownTo(nodes);
    await untilAllServe(nodes, await writeNames(member, 'after', 3));

    await stopAll([member]);
    const restarted = await spawnNode(member.env);
    await history.untilKnownTo([restarted, sibling]);
    await untilVerified([restarted, sibling]);
  });

  it('is repaired when all members share the server, so that no disk has the writes', async () => {
    const { nodes, history, failOver } = await withStaleStandby(3, 3);
    await failOver();
    for (const node of nodes) await untilRepairedFromMemory(node);

    await stopAll(nodes);
    const restarted = await Promise.all(nodes.map(({ env }) => spawnNode(env)));
    await history.untilKnownTo(restarted);
    await untilVerified(restarted);
  });

  it('is repaired from a sibling when the member was stopped meanwhile', async () => {
    const { nodes, history, failOver } = await withStaleStandby(2, 1);
    const [member, sibling] = nodes;
    await stopAll([member]);
    await failOver();

    const restarted = await spawnNode(member.env);
    await untilNewIdentity(restarted, 'reverted');
    await untilLogged(restarted, 'the quarantine has ended');
    await history.untilKnownTo([restarted, sibling]);
    await untilAllServe([sibling], await writeNames(restarted, 'after', 3));
    await untilVerified([restarted, sibling]);
  });
});
