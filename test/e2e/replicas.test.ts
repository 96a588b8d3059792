import { setTimeout } from 'node:timers/promises';
import { afterAll, expect, it } from 'vitest';
import { certificates } from '../support/certificates.ts';
import { describeUnless } from '../support/needs.ts';
import { createPostgres } from '../support/postgres.ts';
import { operatorToken, putAt, txtAt } from './clients.ts';
import { applyExample, eventually, podOf, podRuns, testNamespace } from './fleet.ts';
import { IS_LOCAL } from './kubectl.ts';

const LARGE = 'dmpcluster/large';
const missing = IS_LOCAL
  ? undefined
  : "only the local cluster's pods can reach this machine's PostgreSQL";

describeUnless(missing, 'examples/postgres-cluster.yaml', () => {
  const namespace = testNamespace();
  let database: Awaited<ReturnType<typeof createPostgres>>;
  afterAll(() => database?.remove());
  const uri = (application: string) =>
    `postgresql://dmp@localhost:${database.port}/postgres?application_name=${application}`;
  const put = async (token: string, name: string) =>
    putAt(`http://large-0.${namespace.name}.svc`, token, `${name}.large.example.com`, name);

  it('runs two members of two pods on one database, over TLS', async () => {
    const { ca, files } = certificates();
    database = await createPostgres({ files, settings: ['ssl=on', 'fsync=off'] });
    await namespace.kubectl(
      'create',
      'secret',
      'generic',
      'pg-app',
      `--from-literal=uri=${uri('old')}`,
    );
    await namespace.kubectl('create', 'secret', 'generic', 'pg-ca', `--from-literal=ca.crt=${ca}`);
    await applyExample(
      namespace,
      'postgres-cluster',
      ({ spec }) => (spec.template.http = { rateLimit: { perSecond: 0 } }),
    );
    await namespace.ready(LARGE);
    await eventually(
      async () => (await namespace.get('dmpnode/large-1')).status.readyReplicas,
    ).toBe(2);

    expect(await put(await operatorToken(namespace, 'large-tokens'), 'first')).toBe(201);
    const { dns } = (await namespace.get('dmpnode/large-1')).status.endpoints;
    await eventually(() => txtAt(dns, 'first.large.example.com')).toEqual(['first']);
  });

  it('takes up a changed Secret with new pods, and one member alone refuses no write meanwhile', async () => {
    const [before, token] = [
      await podRuns(namespace),
      await operatorToken(namespace, 'large-tokens'),
    ];
    const statuses = [];
    let writing = true;
    const writer = (async () => {
      while (writing) {
        statuses.push(await put(token, `during-${statuses.length}`).catch(String));
        await setTimeout(100);
      }
    })();

    await namespace.patch('secret/pg-app', { stringData: { uri: uri('new') } });
    const old = async () => (await podRuns(namespace)).filter((run) => before.includes(run));
    await eventually(old, 300_000)
      .toEqual([])
      .finally(() => (writing = false));
    await writer;
    expect(new Set(statuses)).toEqual(new Set([201]));
    expect(await namespace.exec(podOf('large-0'), 'sh', '-c', 'cat "$DMP_DATABASE_URL_FILE"')).toBe(
      uri('new'),
    );
  });

  it('leaves the number of pods to an autoscaler, and a restart to whoever asked for it', async () => {
    await namespace.patch(LARGE, { spec: { template: { replicas: null } } });
    await namespace.ready(LARGE);
    await namespace.kubectl('scale', 'deployment/large-0', '--replicas=2');
    await namespace.kubectl('rollout', 'restart', 'deployment/large-1');
    await namespace.patch(LARGE, { spec: { template: { logLevel: 'warn' } } });
    await namespace.ready(LARGE);

    expect((await namespace.get('deployment/large-0')).spec.replicas).toBe(2);
    const { annotations } = (await namespace.get('deployment/large-1')).spec.template.metadata;
    expect(annotations).toHaveProperty(['kubectl.kubernetes.io/restartedAt']);
  });
});
