import { it } from 'vitest';
import { nodeEnv } from '../support/node.ts';
import { dnsperf, echoed, hits, misses } from './dnsperf.ts';
import { record } from './figures.ts';
import { mailRecord, postMail, range } from './mail.ts';
import { NSD, pinnedNsd } from './nsd.ts';
import {
  describeOnRig,
  inTurns,
  LIMITERS_ON,
  pinnedBare,
  pinnedNode,
  pinnedStock,
  ROUNDS,
} from './rig.ts';

const RECORDS = 5000;

describeOnRig('DNS over UDP', ['dnsperf', NSD.program], () => {
  it('is far faster than stock, and near half as fast as NSD', async () => {
    const nodes = {
      ours: await pinnedNode(nodeEnv()),
      limited: await pinnedNode(nodeEnv(LIMITERS_ON)),
      stock: await pinnedStock(nodeEnv(), '0.7.5'),
    };
    for (const node of Object.values(nodes)) await postMail(node, RECORDS);
    const bare = await pinnedBare();
    const servers = { ...nodes, bare, nsd: await pinnedNsd(range(RECORDS).map(mailRecord)) };

    for (const [kind, ask] of Object.entries({ hits: () => hits(RECORDS), misses })) {
      const rounds = range(ROUNDS).map(ask);
      const rates = await inTurns(servers, (server, round) =>
        dnsperf(server.dnsPort, server === bare ? echoed(rounds[round]) : rounds[round]),
      );
      const stock = { baseline: { name: 'stock 0.7.5', value: rates.stock }, atLeast: 25 };
      const nsd = { baseline: { name: 'NSD', value: rates.nsd }, atLeast: 0.45 };
      for (const target of [stock, nsd]) {
        record({ work: `DNS ${kind}`, unit: '/s', ours: rates.ours, ...target });
        record({ work: `DNS ${kind}, limiters on`, unit: '/s', ours: rates.limited, ...target });
      }
      const baseline = { name: 'bare Node, an echo', value: rates.bare };
      record({ work: `DNS ${kind}`, unit: '/s', ours: rates.ours, baseline });
    }
  });
});
