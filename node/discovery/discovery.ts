import type { FastifyInstance } from 'fastify';
import type { DiscoveryConfig } from '../config/discovery.ts';
import type { Task } from '../tasks.ts';
import type { RouteDeps, Source, SourceDeps } from './source.ts';
import { Supervisor } from './supervisor.ts';

export interface Discovery {
  tasks: Task[];
  workers: Task[];
  addRoutes(api: FastifyInstance, deps: RouteDeps): void;
  status(): Record<string, object>;
}

/** Opens the sources that are on. The code of the others is never loaded. */
export async function openDiscovery(
  deps: SourceDeps,
  { dht, rendezvous, lan }: DiscoveryConfig,
): Promise<Discovery> {
  const sources = new Map<string, Source>();
  if (dht) {
    const { openDht } = await import('./dht/dht.ts');
    sources.set('dht', await openDht(deps, dht));
  }
  if (rendezvous) {
    const { openRendezvous } = await import('./rendezvous/rendezvous.ts');
    sources.set('rendezvous', await openRendezvous(deps, rendezvous));
  }
  if (lan) {
    const { openLan } = await import('./lan/lan.ts');
    sources.set('lan', openLan(deps, lan));
  }

  const all = [...sources].map(([name, source]) => ({
    name,
    source,
    supervisor: new Supervisor(name, deps),
  }));
  deps.metrics.gauges('dmp_discovery_up', '0 while a peer source is failing.', 'source', () =>
    all.map(({ name, supervisor }) => [name, Number(supervisor.error === undefined)]),
  );
  const supervised = (kind: 'tasks' | 'workers'): Task[] =>
    all.flatMap(({ source, supervisor }) => source[kind].map((task) => supervisor.keep(task)));

  return {
    tasks: supervised('tasks'),
    workers: supervised('workers'),
    addRoutes(api, routeDeps) {
      for (const { source } of all) source.addRoutes?.(api, routeDeps);
    },
    status: () =>
      Object.fromEntries(
        all.map(({ name, source, supervisor }) => [
          name,
          { ...source.status(), failure: supervisor.error ?? null },
        ]),
      ),
  };
}
