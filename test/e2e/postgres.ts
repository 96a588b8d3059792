import { randomBytes } from 'node:crypto';
import { command, type Namespace } from './kubectl.ts';

// Works with the official image, and with the one that the local cluster builds.
const START = `
  initdb --username=dmp --auth=scram-sha-256 --pwfile=<(echo "$PASSWORD") --no-sync /data/db
  echo 'host all all all scram-sha-256' >> /data/db/pg_hba.conf
  exec postgres -D /data/db -h '*' -k /data`;

/** Runs PostgreSQL as a pod, and gives its URL. */
export async function startPostgres(namespace: Namespace) {
  const image = process.env.LOCAL_KUBE
    ? await command('test/kube/image', ['postgres'])
    : 'postgres:17';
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
          image,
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
  return `postgres://dmp:${password}@postgres/postgres`;
}

export function query(namespace: Namespace, sql: string) {
  const psql = 'PGPASSWORD=$PASSWORD psql -h /data -U dmp -Atc "$0" postgres';
  return namespace.kubectl('exec', 'postgres', '--', 'bash', '-c', psql, sql);
}
