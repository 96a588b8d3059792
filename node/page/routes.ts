import type { FastifyInstance } from 'fastify';
import { pageHeaders } from '../../mesh/page/document.ts';
import { before, limitByAddress } from '../../runtime/http/request.ts';
import { RateLimiter } from '../../runtime/net/rate-limiter.ts';
import { factsOf, type PageDeps } from './facts.ts';
import { renderNodePage } from './page.ts';

/** The rendered page is cached for this long. */
const FRESH_SECONDS = 5;

interface RenderedPage {
  renderedAt: number;
  headers: Record<string, string>;
  body: Buffer;
}

export function pageRoutes(app: FastifyInstance, deps: PageDeps): void {
  const { config, clock } = deps;
  // A separate limiter, so that visitors behind a proxy cannot use up the API's rate limit.
  const limiter = new RateLimiter(config.http.rate, clock);
  const limited = before((request) => limitByAddress(limiter, request));
  let last: RenderedPage | undefined;

  function currentPage(): RenderedPage {
    const now = clock.monotonicNow();
    if (last && now - last.renderedAt < FRESH_SECONDS * 1000) return last;
    const page = renderNodePage(factsOf(deps));
    const headers = { ...pageHeaders(page), 'cache-control': `max-age=${FRESH_SECONDS}` };
    last = { renderedAt: now, headers, body: Buffer.from(page) };
    return last;
  }

  for (const path of ['/', '/index.html']) {
    app.get(path, limited, (_request, reply) => {
      const { headers, body } = currentPage();
      return reply.headers(headers).send(body);
    });
  }
}
