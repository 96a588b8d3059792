// Nodes, backups and restores behind a real PgBouncer.
import { expect, inject, it } from 'vitest';
import { dmp } from '../support/cli.ts';
import { describeUnless } from '../support/needs.ts';
import { type Env, MULTI_TENANT, nodeEnv, NXDOMAIN, start } from '../support/node.ts';
import { missingPgBouncer, startPgBouncer } from '../support/pgbouncer.ts';
import { sql } from '../support/postgres.ts';
import { register } from '../support/registration.ts';
import { newPostgres } from '../support/scratch.ts';

const NAME = 'a.mesh.test';
const SHARED_NAME = 'chunk-0001-0123456789ab.mesh.test';
/** What people add when a driver's start-up parameter is refused. */
const LENIENT = { ignore_startup_parameters: 'idle_in_transaction_session_timeout' };

const behind = ({ url }: { url: string }, store: Env = newPostgres()) => ({
  ...store,
  DMP_DATABASE_URL: url,
});

describeUnless(missingPgBouncer(), 'PgBouncer', () => {
  it.each(['trust', 'md5', 'scram-sha-256'])(
    'in session mode, with auth_type %s, serves replicas and keeps nodes apart',
    async (auth) => {
      const pooler = await startPgBouncer({ auth_type: auth });
      const store = { ...behind(pooler), ...MULTI_TENANT };
      const [leader, replica] = [await start(nodeEnv(store)), await start(nodeEnv(store))];
      const neighbour = await start(nodeEnv({ ...behind(pooler), ...MULTI_TENANT }));

      expect(await leader.put(NAME, 'x')).toBe(201);
      expect([await replica.txt(NAME), await neighbour.txt(NAME)]).toEqual([['x'], NXDOMAIN]);
      const { token } = (await register(leader, 'alice@mesh.test')).json;
      expect(await replica.put(SHARED_NAME, 'x', { token })).toBe(201);
      expect(await neighbour.put(SHARED_NAME, 'x', { token })).toBe(401);

      await leader.stop();
      await expect.poll(() => replica.metric('dmp_worker_leader')).toBe(1);
    },
  );

  it.each([
    ['transaction', { default_pool_size: 1 }],
    ['transaction', {}],
    ['transaction', { server_round_robin: 1, default_pool_size: 2, min_pool_size: 2 }],
    ['transaction', { server_round_robin: 1, default_pool_size: 3, min_pool_size: 3 }],
    ['transaction', { server_reset_query_always: 1 }],
    ['statement', { default_pool_size: 1 }],
    ['statement', {}],
  ])(
    'in %s mode with %j is refused by name, and keeps none of our settings',
    async (mode, more) => {
      const pooler = await startPgBouncer({ ...LENIENT, pool_mode: mode, ...more });
      // Fills the pool.
      await Promise.all([1, 2, 3].map(() => sql(pooler.url, 'select pg_sleep(0.05)')));

      await expect(start(nodeEnv(behind(pooler)))).rejects.toThrow(`PgBouncer, in ${mode} mode`);
      const changed =
        "select name from pg_settings where source = 'session' and name ~ 'path|timeout'";
      expect(await sql(pooler.url, changed)).toEqual([]);
    },
  );

  it.each(['session', 'transaction'])(
    'in %s mode carries a backup and a restore, each in its own schema',
    async (mode) => {
      const pooler = await startPgBouncer({ pool_mode: mode, default_pool_size: 1 });
      const [from, to] = [newPostgres(), newPostgres()];
      await (await start(nodeEnv(from))).put(NAME, 'x');
      const { stdout, stderr } = await dmp(['backup'], { env: behind(pooler, from) });
      expect(stderr).toContain('Records: 1');

      const restored = await dmp(['restore', '-'], { env: behind(pooler, to), input: stdout });
      expect(restored).toMatchObject({ code: 0 });
      expect(await (await start(nodeEnv(to))).txt(NAME)).toEqual(['x']);
    },
  );

  it('is named if its pool is too small, or its password is another', async () => {
    const { url } = await startPgBouncer({ default_pool_size: 1, auth_type: 'scram-sha-256' });
    const startOn = (url: string) => start(nodeEnv(behind({ url })));
    await expect(startOn(url)).rejects.toThrow('pooler may have no free');
    await expect(startOn(url.replace('hunter2', 'other'))).rejects.toThrow('check the password');
  });

  it('that changes its mode under two nodes mixes no rows, and is reported until it changes back', async () => {
    const pooler = await startPgBouncer(LENIENT);
    const nodes = [await start(nodeEnv(behind(pooler))), await start(nodeEnv(behind(pooler)))];
    pooler.reload({ ...LENIENT, pool_mode: 'transaction', server_round_robin: 1 });

    const errorsAfterWrites = () =>
      Promise.all(
        nodes.map(async (node, index) => {
          await node.put(NAME, `from ${index}`);
          node.tick();
          return (await node.status()).storeError;
        }),
      );
    const named = expect.stringContaining('in transaction mode');
    await expect.poll(errorsAfterWrites).toEqual([named, named]);
    pooler.reload(LENIENT);
    await expect.poll(errorsAfterWrites).toEqual([null, null]);
    for (const node of nodes) await expect.poll(() => node.metric('dmp_worker_leader')).toBe(1);

    for (const [index, { env }] of nodes.entries()) {
      const stored = `select distinct value from ${env.DMP_DATABASE_SCHEMA}.dmp_records`;
      expect(await sql(inject('postgresUrl'), stored)).toEqual([{ value: `from ${index}` }]);
    }
  });
});
