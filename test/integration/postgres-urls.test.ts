// URLs as people paste them, and URLs with several hosts, against real servers.
import { chmodSync } from 'node:fs';
import { networkInterfaces } from 'node:os';
import { expect, it, onTestFinished } from 'vitest';
import { readStoreConfig } from '../../node/config.ts';
import { Database } from '../../node/db/database.ts';
import { recordingLog } from '../support/log.ts';
import { describeUnless } from '../support/needs.ts';
import { nodeEnv, start } from '../support/node.ts';
import { freePort } from '../support/ports.ts';
import { createPostgres, createStandby, sql } from '../support/postgres.ts';
import { missingPostgres, scratchFolder } from '../support/scratch.ts';
import { link } from '../support/servers.ts';

const NAME = 'a.mesh.test';
const PASSWORD = 'Zq1/Zq2?Zq3#Zq4@Zq5:Zq6 Zq7%&+é';
const hasIPv6 = JSON.stringify(networkInterfaces()).includes('"::1"');

const urlOf = (...servers: { port: number }[]) =>
  `postgres://dmp@${servers.map(({ port }) => `127.0.0.1:${port}`).join()}/postgres`;

/** The value of an expression over a connection to the URL, or else the error. */
async function ask(url: string, expression: string, existing = false) {
  try {
    const { database: config } = readStoreConfig({ DMP_DATABASE_URL: url });
    const database = await Database.open(config, recordingLog().log, { existing });
    const query = () => database.read((tables) => tables.raw(`select ${expression} as value`));
    return (await database.closeAfter(query)).rows[0].value;
  } catch (error) {
    return error.message;
  }
}

describeUnless(missingPostgres(), 'a PostgreSQL URL', () => {
  it('logs in as it is pasted, or says what is wrong and shows no part of the password', async () => {
    const folder = scratchFolder();
    chmodSync(folder, 0o777);
    const rules = ['host all dmp all trust', 'host all all all md5', 'local all all md5'];
    const { url, port, remove } = await createPostgres({
      files: { 'pg_hba.conf': rules.join('\n') },
      settings: [
        'fsync=off',
        `listen_addresses=127.0.0.1${hasIPv6 ? ',::1' : ''}`,
        `unix_socket_directories=${folder}`,
      ],
    });
    onTestFinished(remove);
    await sql(url, `create role mail superuser login password '${PASSWORD}'`);
    const escaped = encodeURIComponent(PASSWORD);
    const place = `127.0.0.1:${port}/postgres`;

    for (const pasted of [
      `postgresql://mail:${escaped}@${place}`,
      `postgres://mail:${PASSWORD}@${place}?sslmode=prefer`,
      ` psql 'postgres://mail:${PASSWORD}@${place}' `,
      `jdbc:postgresql://${place}?user=mail&password=${escaped}`,
      `host=127.0.0.1 port=${port} dbname=postgres user=mail password='${PASSWORD}'`,
      `host=db.invalid hostaddr=127.0.0.1 port=${port} dbname=postgres user=mail password='${PASSWORD}'`,
      `postgres://mail:${escaped}@127.0.0.1:${await freePort()},${place}`,
      `postgres://mail:${escaped}@${encodeURIComponent(folder)}:${port}/postgres`,
      `postgres://mail:${escaped}@/postgres?host=${folder}&port=${port}&sslmode=require`,
      ...(hasIPv6 ? [`postgres://mail:${escaped}@[::1]:${port}/postgres`] : []),
    ]) {
      expect(await ask(pasted, 'current_user'), pasted).toBe('mail');
    }

    for (const [pasted, reason] of [
      [`postgres://mail:${PASSWORD}x@${place}`, 'password authentication failed'],
      [`postgres://mail@${place}`, 'has no password'],
      [`postgres://mail:${PASSWORD}@${place}2`, 'database "postgres2" does not exist'],
      [`postgres://mail:${PASSWORD}@127.0.0.1:${await freePort()}/postgres`, 'ECONNREFUSED'],
    ]) {
      const error = await ask(pasted, 'current_user');
      expect(error, pasted).toContain(reason);
      expect(error, pasted).not.toContain('Zq');
    }
  });

  it('with several hosts follows target_session_attrs, and a node follows a failover', async () => {
    const primary = await createPostgres({ settings: ['fsync=off'] });
    onTestFinished(primary.remove);
    const standby = await createStandby(primary, { settings: ['fsync=off'] });
    onTestFinished(standby.remove);

    const node = await start(nodeEnv({ DMP_DATABASE_URL: urlOf(standby, primary) }));
    expect(await node.put(NAME, 'before')).toBe(201);
    await standby.catchUp();

    const silent = await link(primary.port);
    silent.silence();
    for (const [hosts, target, chosen] of [
      [[standby, primary], 'any', standby],
      [[standby, primary], 'read-write', primary],
      [[standby, primary], 'primary', primary],
      [[primary, standby], 'read-only', standby],
      [[primary, standby], 'standby', standby],
      [[primary, standby], 'prefer-standby', standby],
      [[primary], 'prefer-standby', primary],
      [[silent, primary], 'any&connect_timeout=2', primary],
    ] as const) {
      const url = `${urlOf(...hosts)}?target_session_attrs=${target}`;
      expect(await ask(url, 'inet_server_port()', true), url).toBe(chosen.port);
    }
    expect(await ask(urlOf(standby, { port: await freePort() }), '1')).toMatch(
      /host 1: the server is a read-only standby; host 2: connect ECONNREFUSED/,
    );

    // The old primary is fenced, which closes no connection.
    await sql(primary.url, 'alter system set default_transaction_read_only = on');
    await sql(primary.url, 'select pg_reload_conf()');
    await expect.poll(() => node.metric('dmp_store_up')).toBe(0);
    expect([await node.put(NAME, 'lost'), await node.txt(NAME)]).toEqual([503, ['before']]);

    await standby.promote();
    await expect.poll(() => node.put(NAME, 'after')).toBe(201);
    await primary.stop();
    expect(await sql(standby.url, 'select value from dmp.dmp_records order by position')).toEqual([
      { value: 'before' },
      { value: 'after' },
    ]);
    await expect.poll(() => node.metric('dmp_store_up')).toBe(1);
    await expect.poll(() => node.metric('dmp_worker_leader')).toBe(1);
  });

  it('with several hosts has a node write to the promoted one after the primary is lost', async () => {
    const primary = await createPostgres({ settings: ['fsync=off'] });
    onTestFinished(primary.remove);
    const standby = await createStandby(primary, { settings: ['fsync=off'] });
    onTestFinished(standby.remove);
    const path = await link(primary.port);
    const url = `${urlOf(path, standby)}?target_session_attrs=read-write&connect_timeout=2`;
    const node = await start(nodeEnv({ DMP_DATABASE_URL: url }));
    expect(await node.put(NAME, 'before')).toBe(201);
    await standby.catchUp();
    await standby.cut();

    path.silence();
    await standby.promote();
    await expect.poll(() => node.put(NAME, 'after')).toBe(201);
    expect(await sql(standby.url, 'select from dmp.dmp_records')).toHaveLength(2);
  });
});
