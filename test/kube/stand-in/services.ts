import { randomInt } from 'node:crypto';
import { isIPv4 } from 'node:net';
import type { Service } from '../../../operator/api/builtin.ts';
import type { ObjectCache } from '../../../operator/kube/cache.ts';
import { byLabel } from '../../../operator/kube/group-index.ts';
import type { Live } from '../../../operator/kube/types.ts';
import type { SocketAddress } from '../../../protocol/address.ts';
import type { Slice } from './api.ts';
import { type Forwarder, forwardTcp, forwardUdp } from './forward.ts';

const BY_SERVICE = byLabel('kubernetes.io/service-name');

interface Route {
  protocol: string | undefined;
  from: SocketAddress;
  to: SocketAddress[];
}

/** Listens on each port of a Service while it has a ready endpoint. Otherwise it is refused. */
export function forwardServices(
  services: ObjectCache<Live<Service>>,
  slices: ObjectCache<Slice>,
): void {
  const forwarders = new Map<string, Forwarder>();
  let routes = new Map<string, Route>();

  function update(): void {
    const all = services
      .all()
      .flatMap((service) => routesOf(service, slices))
      .filter(({ from, to }) => isIPv4(from.address) && to.length > 0);
    routes = new Map(all.map((route) => [JSON.stringify([route.protocol, route.from]), route]));

    for (const [id, forwarder] of forwarders) {
      if (routes.has(id)) continue;
      forwarder.close();
      forwarders.delete(id);
    }
    for (const [id, { protocol, from }] of routes) {
      if (forwarders.has(id)) continue;
      const forward = protocol === 'UDP' ? forwardUdp : forwardTcp;
      const choose = (): SocketAddress | undefined => anyOf(routes.get(id)?.to);
      forwarders.set(id, forward(from, choose));
    }
  }

  services.onChange(update);
  slices.onChange(update);
}

function routesOf({ metadata, spec }: Live<Service>, slices: ObjectCache<Slice>): Route[] {
  const own = slices.inGroup(BY_SERVICE, metadata);
  return (spec?.ports ?? []).map(({ name = '', protocol, port }) => ({
    protocol,
    from: { address: spec?.clusterIP ?? '', port },
    to: own.flatMap((slice) => readyEndpoints(slice, name)),
  }));
}

function readyEndpoints(slice: Slice, portName: string): SocketAddress[] {
  // An empty slice has neither list, whatever its type says.
  const port = slice.ports?.find(({ name }) => name === portName)?.port;
  if (port === undefined || !Array.isArray(slice.endpoints)) return [];
  return slice.endpoints
    .filter(({ conditions }) => conditions?.ready !== false)
    .flatMap(({ addresses }) => addresses.map((address) => ({ address, port })));
}

function anyOf<T>(choices: T[] | undefined): T | undefined {
  return choices?.[randomInt(choices.length)];
}
