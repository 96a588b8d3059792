// The short texts that patterns read: names, addresses, durations and cursors.
import assert from 'node:assert/strict';
import { formatDigestCursor, parseDigestCursor } from '../../../node/replication/digest.ts';
import { formatSocketAddress, parseDnsEndpoint, parseHostPort } from '../../../protocol/address.ts';
import { parseOrigin } from '../../../protocol/endpoint.ts';
import { isClusterName, parseOwnerName } from '../../../protocol/names.ts';
import { parseSubject } from '../../../protocol/subject.ts';
import { parseDuration } from '../../../protocol/time.ts';
import type { Targets } from '../target.ts';

/** A parser, how to write what it gives, and a sample. */
const FORMS = [
  [parseSubject, ({ address }) => address, 'Alice@mesh.test'],
  [parseOwnerName, String, '_dmp.Mesh.test.'],
  [(text) => (isClusterName(text) ? text : undefined), String, 'mesh.test'],
  [parseOrigin, String, 'https://[2001:db8::1]:443/'],
  [parseOrigin, String, 'http://node.test'],
  [parseDnsEndpoint, formatSocketAddress, '[2001:db8::1]:53'],
  [parseHostPort, ({ host, port }) => `${host}:${port}`, 'stun.test:3478'],
  [parseDuration, (seconds) => `${Math.floor(seconds / 3600)}h${seconds % 3600}s`, '1h30m5s'],
  [parseDigestCursor, formatDigestCursor, '1:a.mesh.test:00'],
];

export const names: Targets = {
  /** Every input is put to every parser. */
  name: () => ({
    seeds: FORMS.map(([, , sample]) => sample),
    maxBytes: 64 * 1024,
    run(input) {
      const results = FORMS.map(([parse, write]) => {
        const value = parse(input.toString());
        const again = value === undefined ? undefined : parse(write(value));
        // A duration near the largest can be too long when written in hours.
        if (parse !== parseDuration || again !== undefined) assert.deepEqual(again, value);
        return value !== undefined;
      });
      return results.includes(true);
    },
  }),
};
