import { Command } from 'commander';
import { systemClock } from '../../protocol/clock.ts';
import { type Heartbeat, verifyHeartbeat } from '../../protocol/heartbeat.ts';
import { isString, messageOf } from '../../protocol/parsed.ts';
import { formatAge, formatTime, unixSeconds } from '../../protocol/time.ts';
import { originArgument } from '../arguments.ts';
import { printable, printJson, printTable } from '../output.ts';

/** Enough for five times the default cap on a seen-store. */
const MAX_PAGES = 300;

export function nodesCommand(): Command {
  return new Command('nodes')
    .description('list the nodes that a node has seen, verifying each heartbeat again')
    .argument('<url>', "the node's HTTP address", originArgument)
    .option('--json', 'print JSON')
    .action(listNodes);
}

async function listNodes(origin: string, { json }: { json?: boolean }): Promise<void> {
  const { self, wires } = await fetchWires(origin);
  const now = unixSeconds(Date.now());
  const newest = new Map<string, Heartbeat>();
  const refused: Record<string, number> = {};
  for (const wire of wires) {
    const result = verifyHeartbeat(isString(wire) ? wire : '', { now, allowPrivate: () => true });
    if (!result.ok) {
      refused[result.reason] = (refused[result.reason] ?? 0) + 1;
      continue;
    }
    const { publicKey, endpoint, ts } = result.value;
    if (ts >= (newest.get(publicKey + endpoint)?.ts ?? 0)) {
      newest.set(publicKey + endpoint, result.value);
    }
  }

  const isSelf = ({ publicKey, endpoint }: Heartbeat): boolean =>
    publicKey === self.operator_spk_hex && endpoint === self.endpoint;
  const all = [...newest.values()].sort((a, b) => a.endpoint.localeCompare(b.endpoint));
  const own = all.find(isSelf);
  const nodes = all.filter((node) => node !== own);

  for (const [reason, count] of Object.entries(refused)) {
    console.error(`Left out ${count} of the heartbeats: ${reason}`);
  }
  if (json) {
    printJson({ self: own ? describe(own) : null, nodes: nodes.map(describe), refused });
    return;
  }
  printTable(
    ['ENDPOINT', 'KEY', 'VERSION', 'SIGNED', ''],
    [...(own ? [own] : []), ...nodes].map((node) => [
      node.endpoint,
      node.publicKey.slice(0, 16),
      node.version,
      formatAge(now - node.ts),
      node === own ? '(itself)' : '',
    ]),
  );
}

async function fetchWires(
  origin: string,
): Promise<{ self: Record<string, unknown>; wires: Set<unknown> }> {
  const { HttpClient } = await import('../../node/net/client.ts');
  const { readListing } = await import('../../node/gossip/listing-reader.ts');
  // The user named this address, and no other is dialled.
  const transport = new HttpClient(() => true);
  const request = { origin, maxPages: MAX_PAGES, signal: new AbortController().signal };
  const listing = { self: {}, wires: new Set<unknown>() };
  try {
    for await (const { self, wires } of readListing({ transport, clock: systemClock }, request)) {
      listing.self = self;
      for (const wire of wires) listing.wires.add(wire);
    }
    return listing;
  } catch (cause) {
    const reason = printable(messageOf(cause));
    const hint = reason.startsWith('HTTP 404')
      ? ' (its heartbeats are off, or it gossips only over DNS)'
      : '';
    throw new Error(`cannot list the nodes of ${origin}: ${reason}${hint}`, { cause });
  } finally {
    transport.close();
  }
}

function describe({ endpoint, publicKey, version, zone, ts, exp, wire }: Heartbeat): object {
  return {
    endpoint,
    publicKey,
    version,
    zone,
    signedAt: formatTime(ts),
    expiresAt: formatTime(exp),
    wire,
  };
}
