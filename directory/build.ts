// One edition of the directory, from the seeds to the text of its files.
import type { SocketAddress } from '../protocol/address.ts';
import type { Clock } from '../protocol/clock.ts';
import type { SigningKey } from '../protocol/keys.ts';
import type { Seed } from '../node/gossip/seeds.ts';
import { addressPolicy } from '../node/net/address-policy.ts';
import { HttpClient } from '../node/net/client.ts';
import { resolveTxt } from '../node/net/resolver.ts';
import type { Bounds } from './bounds.ts';
import { crawl } from './crawl.ts';
import { type FeedContent, signFeed } from './feed.ts';
import { fold } from './fold.ts';
import type { Output } from './output.ts';
import { renderDirectory } from './page/page.ts';

export interface Survey {
  seeds: Seed[];
  bounds: Bounds;
  /** None means the system's. */
  resolvers: SocketAddress[];
  allowedRanges: string[];
}

export async function survey(
  { seeds, bounds, resolvers, allowedRanges }: Survey,
  clock: Clock,
  signal: AbortSignal,
): Promise<FeedContent> {
  const origins = new Set(seeds.flatMap((seed) => ('origin' in seed ? seed.origin : [])));
  const policy = addressPolicy(allowedRanges, (origin) => origins.has(origin));
  const transport = new HttpClient(policy);
  try {
    const deps = { transport, policy, resolve: resolveTxt, resolvers, clock, signal };
    return fold(await crawl(seeds, bounds, deps));
  } finally {
    transport.close();
  }
}

export function render(content: FeedContent, key: SigningKey): Output {
  const feed = signFeed(content, key);
  return { 'feed.json': `${JSON.stringify(feed)}\n`, 'index.html': renderDirectory(feed) };
}
