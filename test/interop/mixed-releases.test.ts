// Real processes of this release, of release 0.1.0 and of stock, in one cluster.
import { expect, it } from 'vitest';
import { missingReleased } from '../e2e/release.ts';
import { clusterEnvs, untilInSync } from '../support/cluster.ts';
import { describeUnless } from '../support/needs.ts';
import { NXDOMAIN, spawnNode } from '../support/node.ts';
import { register } from '../support/registration.ts';
import { spawnReleased } from '../support/released.ts';
import {
  BRISK,
  History,
  logged,
  newToken,
  revoke,
  stopAll,
  syncOf,
  untilAllServe,
  untilVerified,
  writeAs,
  writeNames,
} from '../support/repairs.ts';
import { missingStock, spawnStock } from '../support/stock.ts';

describeUnless((await missingReleased()) ?? missingStock(), 'a cluster of mixed releases', () => {
  it('converges, and this release says which members it cannot check', async () => {
    const envs = await clusterEnvs(4, BRISK);
    const old = await spawnReleased(envs[2]);
    const [a, b, stock] = await Promise.all([
      spawnNode(envs[0]),
      spawnNode(envs[1]),
      spawnStock(envs[3]),
    ]);
    const [ours, all] = [
      [a, b, old],
      [a, b, old, stock],
    ];
    await untilInSync(ours);
    for (const [index, writer] of [a, old, stock].entries()) {
      await untilAllServe(all, await writeNames(writer, `from-${index}`, 3));
    }

    // Stock shares neither deletes nor credentials.
    for (const [from, to, user] of [
      [a, old, 'alice'],
      [old, a, 'bob'],
    ] as const) {
      const [name] = await writeNames(from, user, 1);
      await untilAllServe(all, [name]);
      expect(await to.delete(name, name)).toBe(204);
      for (const node of ours) await expect.poll(() => node.txt(name)).toEqual(NXDOMAIN);

      const token = await newToken(from, user);
      for (const node of ours) await expect.poll(() => writeAs(node, token)).toBe(201);
      expect((await register(to, `${user}@mesh.test`, 'another key')).status).toBe(409);
      await revoke(to, user);
      for (const node of ours) await expect.poll(() => writeAs(node, token)).toBe(401);
    }

    await expect
      .poll(() => syncOf(a))
      .toMatchObject({
        caughtUp: true,
        peers: [
          { id: 'n1', kind: 'dmp', comparison: 'verified', error: null },
          { id: 'n2', kind: 'dmp', comparison: 'unsupported', error: null },
          { id: 'n3', kind: 'stock', comparison: 'unsupported', error: null },
        ],
      });
    const verified = ['n1', 'n2', 'n3'].map((peer) =>
      a.metric(`dmp_sync_verified{peer="${peer}"}`),
    );
    expect(await Promise.all(verified)).toEqual([1, 0, 0]);
    const unchecked = logged(a, 'cannot compare stores with this member').map(({ peer }) => peer);
    expect(unchecked.sort()).toEqual(['n2', 'n3']);
    expect([a, b].flatMap((node) => logged(node, 'the store has a new identity'))).toEqual([]);
  });

  it('lets a member go back to 0.1.0 on the same store, and forward again', async () => {
    const [member, sibling] = await Promise.all((await clusterEnvs(2, BRISK)).map(spawnNode));
    await untilVerified([member, sibling]);
    const history = new History();
    await history.beforeCopy(member);
    const token = await newToken(member, 'carol');
    const names = await writeNames(member, 'kept', 3);
    await stopAll([member, sibling]);

    // With the sibling down, all that 0.1.0 serves is from the store.
    const old = await spawnReleased(member.env);
    await untilAllServe([old], names);
    expect(await writeAs(old, token)).toBe(201);
    const restarted = await spawnNode(sibling.env);
    await untilInSync([old, restarted]);
    await history.afterCopy(old);
    await history.untilKnownTo([old, restarted]);
    expect((await syncOf(restarted)).peers).toMatchObject([{ comparison: 'unsupported' }]);

    await stopAll([old]);
    const upgraded = await spawnNode(member.env);
    await history.untilKnownTo([upgraded, restarted]);
    await untilVerified([upgraded, restarted]);
    expect(logged(upgraded, 'the store has a new identity')).toEqual([]);
  });
});
