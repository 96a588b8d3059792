import { it } from 'vitest';
import { nodeEnv } from '../support/node.ts';
import { record } from './figures.ts';
import { ROOMY } from './mail.ts';
import { describeOnRig, inTurns, LIMITERS_ON, pinnedNode, pinnedStock } from './rig.ts';
import { loadWithWrites, WRITES_IN_LOAD } from './writes.ts';

describeOnRig('writes', ['wrk'], () => {
  it("are faster than stock's, though each is on disk before its reply", async () => {
    const nodes = {
      ours: await pinnedNode(nodeEnv(ROOMY)),
      limited: await pinnedNode(nodeEnv({ ...ROOMY, ...LIMITERS_ON })),
      stock: await pinnedStock(nodeEnv(), '0.7.5'),
    };
    const rates = await inTurns(nodes, (node, round) =>
      loadWithWrites(node, round * WRITES_IN_LOAD, node === nodes.stock),
    );
    const target = {
      unit: '/s',
      baseline: { name: 'stock 0.7.5', value: rates.stock },
      atLeast: 4,
    };
    record({ work: 'Writes', ours: rates.ours, ...target });
    record({ work: 'Writes, limiters on', ours: rates.limited, ...target });
  });
});
