import { randomBytes } from 'node:crypto';
import { inject } from 'vitest';
import { command, IS_LOCAL, type Namespace } from './kubectl.ts';

const START = `
  initdb --username=dmp --auth=scram-sha-256 --pwfile=<(echo "$PASSWORD") --no-sync /data/db
  echo 'host all all all scram-sha-256' >> /data/db/pg_hba.conf
  exec postgres -D /data/db -h '*' -k /data`;

/** A PostgreSQL that pods can reach. The local cluster's is a plain process, from the set-up. */
export async function startPostgres(namespace: Namespace) {
  if (!IS_LOCAL) return startPod(namespace);
  const url = inject('postgresUrl');
  if (!url) throw new Error('PostgreSQL is not installed; test/support/prepare installs it');
  return { url, query: (sql: string) => command('psql', ['-Atc', sql, url]) };
}

async function startPod(namespace: Namespace) {
  const password = randomBytes(12).toString('hex');
  await namespace.apply({
    apiVersion: 'v1',
    kind: 'Pod',
    metadata: { name: 'postgres', labels: { app: 'postgres' } },
    spec: {
      terminationGracePeriodSeconds: 1,
      securityContext: {
        runAsNonRoot: true,
        runAsUser: 999,
        seccompProfile: { type: 'RuntimeDefault' },
      },
      volumes: [{ name: 'data', emptyDir: {} }],
      containers: [
        {
          name: 'postgres',
          image: 'postgres:17',
          command: ['bash', '-ec', START],
          env: [{ name: 'PASSWORD', value: password }],
          readinessProbe: { tcpSocket: { port: 5432 }, periodSeconds: 1 },
          volumeMounts: [{ name: 'data', mountPath: '/data' }],
          securityContext: { allowPrivilegeEscalation: false, capabilities: { drop: ['ALL'] } },
        },
      ],
    },
  });
  await namespace.kubectl('expose', 'pod/postgres', '--port=5432');
  await namespace.ready('pod/postgres');

  const psql = 'PGPASSWORD=$PASSWORD psql -h /data -U dmp -Atc "$0" postgres';
  return {
    url: `postgres://dmp:${password}@postgres/postgres`,
    query: (sql: string) => namespace.exec('app=postgres', 'bash', '-c', psql, sql),
  };
}
