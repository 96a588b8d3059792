import { existsSync, readFileSync } from 'node:fs';
import { createServer } from 'node:https';
import type { ObjectCache } from '../../../operator/kube/cache.ts';
import type { LivePod } from './api.ts';
import { LOG_PORT, NODE_ADDRESS, podFolder, STATE } from './settings.ts';

/** The route of the kubelet's behind `kubectl logs`. It gives the last run's output so far. */
export function serveLogs(pods: ObjectCache<LivePod>): void {
  const pki = (file: string): Buffer => readFileSync(`${STATE}/pki/${file}`);
  const tls = { key: pki('server.key'), cert: pki('server.crt'), ca: pki('ca.crt') };

  createServer({ ...tls, requestCert: true }, (request, response) => {
    const { pathname, searchParams } = new URL(request.url ?? '', 'https://node');
    const [, route, namespace = '', name = ''] = pathname.split('/');
    if (route !== 'containerLogs') {
      response.writeHead(400).end('the local cluster serves only logs; see test/kube/exec');
      return;
    }
    const file = `${podFolder(pods.get({ namespace, name })?.metadata.uid ?? '')}/log`;
    if (!existsSync(file)) {
      response.writeHead(400).end(`pod ${name} has not started`);
      return;
    }
    const lines = readFileSync(file, 'utf8').split(/(?<=\n)/);
    const wanted = Number(searchParams.get('tailLines') ?? Infinity);
    response.end(lines.slice(Math.max(lines.length - wanted, 0)).join(''));
  }).listen(LOG_PORT, NODE_ADDRESS);
}
