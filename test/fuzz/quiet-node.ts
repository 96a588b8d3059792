// A whole node on SQLite that listens nowhere, runs no task and can call no one.
import assert from 'node:assert/strict';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import { assemble } from '../../node/assemble.ts';
import { readConfig } from '../../node/config.ts';
import { Database } from '../../node/db/database.ts';
import { soleReplica } from '../../node/db/replicas/replicas.ts';
import { START_MS } from '../support/clock.ts';
import { recordingLog } from '../support/log.ts';
import { CLUSTER_KEY, manifestWire, seedOf } from '../support/wires.ts';
import { NOW } from './target.ts';

export const SETTINGS = {
  DMP_DOMAIN: 'mesh.test',
  DMP_NODE_ID: 'n0',
  DMP_NODE_HOSTNAME: 'node.mesh.test',
  DMP_DNS_APEX_A: '192.0.2.1',
  DMP_AUTH_MODE: 'multi-tenant',
  DMP_OPERATOR_TOKEN: 'operator-token',
  DMP_SYNC_PEER_TOKEN: 'peer-token',
  DMP_SYNC_OPERATOR_SPK: CLUSTER_KEY.publicKey,
  DMP_CLUSTER_BASE_DOMAIN: 'mesh.test',
  DMP_MEMBER_SECRET: 'a secret that only the members hold',
  DMP_REGISTRATION_ENABLED: '1',
  DMP_DNS_UPDATE_ENABLED: '1',
  DMP_HEARTBEAT_ENABLED: '1',
  DMP_HEARTBEAT_SELF_ENDPOINT: 'http://self.localhost:9',
  DMP_HEARTBEAT_SEEN_MAX_ROWS: '20',
  DMP_HTTP_RATE: '0',
  DMP_DNS_RATE: '0',
  DMP_CLAIM_RATE_PER_USER_PER_SEC: '0',
  DMP_HEARTBEAT_SUBMIT_RATE_PER_SEC: '0',
  DMP_HEARTBEAT_SEEN_RATE_PER_SEC: '0',
  DMP_REGISTRATION_ENDPOINT_RATE_PER_SEC: '0',
};

/** `files` holds the content of the file that each of its variables is to name. */
export async function quietNode(settings = {}, files: Record<string, string> = {}) {
  const folder = mkdtempSync(join(tmpdir(), 'dmp-fuzz-'));
  const file = (name: string, content: string) => {
    writeFileSync(join(folder, name), content);
    return join(folder, name);
  };
  const config = readConfig({
    ...SETTINGS,
    ...settings,
    ...Object.fromEntries(Object.entries(files).map(([name, text]) => [name, file(name, text)])),
    DMP_DB_PATH: join(folder, 'dmp.db'),
    DMP_CLUSTER_FILE: file('cluster', manifestWire({ exp: NOW + 3600 })),
    DMP_HEARTBEAT_OPERATOR_KEY_PATH: file('key', seedOf('self').toString('hex')),
  });
  const { log, lines } = recordingLog();
  const clock = { now: () => START_MS, monotonicNow: () => 0, sleep: () => setImmediate() };
  const database = await Database.open(config.database, log);
  // This ends long polls at once, which a clock that stands still never would.
  const closing = AbortSignal.abort();
  const given = { clock, log, database, replicas: soleReplica(), isReady: () => true, closing };
  const parts = { ...given, config, ...(await assemble(config, given)) };
  const { api, admin, transport } = parts;
  transport.call = () => Promise.reject(new Error('there is no network'));

  /**
   * The node catches what it did not expect, and logs it. It may also log a refusal, and that it
   * believed a member whose cursor shows that the store went back.
   */
  function assertNoFault() {
    const faults = lines
      .splice(0)
      .filter(({ level, msg }) => level !== 'info' && !/refused$|new identity$/.test(msg));
    assert.deepEqual(faults, []);
  }

  async function close() {
    await database.close();
    rmSync(folder, { recursive: true });
  }
  return { parts, api, admin, assertNoFault, close };
}
