import type { FastifyInstance } from 'fastify';
import { before, limitByAddress } from '../api/http.ts';
import { RateLimiter } from '../net/rate-limiter.ts';
import type { Parts } from '../parts.ts';
import { pageHeaders } from './document.ts';
import { factsOf } from './facts.ts';
import { renderNodePage } from './page.ts';

/** However many ask, the page is made no more often than this. */
const FRESH_SECONDS = 5;

interface Edition {
  madeAt: number;
  headers: Record<string, string>;
  body: Buffer;
}

export function pageRoutes(app: FastifyInstance, parts: Parts): void {
  const { config, clock } = parts;
  // A bucket of its own, so that readers behind a proxy cannot use up the writers'.
  const limiter = new RateLimiter(config.http.rate, clock);
  const limited = before((request) => limitByAddress(limiter, request));
  let last: Edition | undefined;

  function edition(): Edition {
    const now = clock.now();
    if (last && Math.abs(now - last.madeAt) < FRESH_SECONDS * 1000) return last;
    const page = renderNodePage(factsOf(parts));
    const headers = { ...pageHeaders(page), 'cache-control': `max-age=${FRESH_SECONDS}` };
    last = { madeAt: now, headers, body: Buffer.from(page) };
    return last;
  }

  for (const path of ['/', '/index.html']) {
    app.get(path, limited, (_request, reply) => {
      const { headers, body } = edition();
      return reply.headers(headers).send(body);
    });
  }
}
