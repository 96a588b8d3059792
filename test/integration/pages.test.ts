import { describe, expect, it, onTestFinished } from 'vitest';
import { render } from '../../directory/build.ts';
import { Site } from '../../directory/site.ts';
import { readConfig } from '../../node/config.ts';
import { describeInBrowser, PHONE } from '../support/browser.ts';
import { clusterEnvs } from '../support/cluster.ts';
import {
  crawlTable,
  DIRECTORY_KEY,
  listing,
  lists,
  NOW,
  originOf,
  wireOf,
} from '../support/directory.ts';
import { recordingLog } from '../support/log.ts';
import { gossipEnv, MULTI_TENANT, nodeEnv, start } from '../support/node.ts';
import { register } from '../support/registration.ts';
import { scratchFile } from '../support/scratch.ts';
import {
  CLUSTER_KEY,
  heartbeatWire,
  identityWire,
  keyOf,
  manifestWire,
  seedOf,
} from '../support/wires.ts';

const MARKUP = {
  layout: 3,
  endpoint: `http://x"onclick="alert(1)"&amp'.localhost`,
  version: '</script><img src=x onerror=a()>',
  zone: '</template><script>alert(1)</script><!--',
} as const;
const LONG_ENDPOINT = `http://${'w'.repeat(63)}.${'w'.repeat(63)}.localhost`;

async function serve({ output }) {
  const site = new Site(recordingLog().log);
  await site.show(output);
  const { port } = await site.listen({ address: '127.0.0.1', port: 0 }, 'the test');
  onTestFinished(() => site.close());
  return `http://127.0.0.1:${port}/`;
}

function smallMesh() {
  const wires = [
    wireOf('a'),
    wireOf('b'),
    wireOf('markup', MARKUP),
    wireOf('long', { endpoint: LONG_ENDPOINT, ts: NOW - 900 }),
    wireOf('old', { ts: NOW - 7200, version: '0.4.4' }),
    wireOf('ancient', { ts: NOW - 200_000, exp: NOW + 1 }),
  ];
  const rude = () => Promise.reject(new Error('<img src=x onerror=alert(1)>'));
  const table = { [originOf('a')]: listing('a', wires), ...lists('b', 'a'), [originOf('z')]: rude };
  return crawlTable(table, ['a', 'z'].map(originOf));
}

async function nodeWithPeers() {
  const nodes = [{ id: '<b>n</b>', http: 'javascript:alert(1)' }];
  const node = await start(
    gossipEnv('a', {
      DMP_DOCS_URL: 'https://docs.example/a?b="<c>',
      DMP_CLUSTER_FILE: scratchFile(manifestWire({ nodes })),
    }),
  );
  await node.ping(heartbeatWire('markup', MARKUP));
  await node.ping(heartbeatWire('long', { endpoint: LONG_ENDPOINT }));
  return node;
}

const PAGES = {
  directory: async () => serve(await smallMesh()),
  node: async () => `${(await nodeWithPeers()).url}/`,
};

describeInBrowser('in Chromium', (open) => {
  it.each(Object.keys(PAGES))(
    'the %s page shows markup as text, and loads nothing',
    async (name) => {
      const url = await PAGES[name]();
      const { page, requests, problems } = await open(url);
      const row = page.locator(`li[data-key="${keyOf('markup').publicKey}"]`);
      expect(await row.innerText()).toContain(MARKUP.zone);
      expect(await row.locator('a').getAttribute('href')).toBe(`${MARKUP.endpoint}/`);
      const injected = page.locator('img, [onclick], main script, [href^=javascript]');
      expect(await injected.count()).toBe(0);
      expect({ requests, problems }).toEqual({ requests: [url], problems: [] });

      // Even a script that did get in would not run.
      await page.evaluate(() => {
        document.body.append(Object.assign(document.createElement('script'), { text: 'ran = 1' }));
      });
      expect(await page.evaluate(() => 'ran' in window)).toBe(false);
    },
  );

  it.each(Object.keys(PAGES))('the %s page fits a phone, in light and dark', async (name) => {
    const { page } = await open(await PAGES[name](), PHONE);
    expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(360);
    const isLight = (property: string) =>
      page.evaluate(
        (property) => Number(/\d+/.exec(getComputedStyle(document.body)[property])) > 128,
        property,
      );
    expect([await isLight('backgroundColor'), await isLight('color')]).toEqual([true, false]);
    await page.emulateMedia({ colorScheme: 'dark' });
    expect([await isLight('backgroundColor'), await isLight('color')]).toEqual([false, true]);
  });

  it('the directory groups by age, draws the mesh and filters', async () => {
    const { page } = await open(await serve(await smallMesh()));
    expect(await page.locator('.group h2').allTextContents()).toEqual([
      'Seen in the last 15 minutes3',
      'Seen in the last hour1',
      'Seen in the last day1',
      'Seen earlier1',
    ]);
    const count = (selector: string) => page.locator(selector).count();
    expect(await count('.point')).toBe(6);
    expect([await count('.edge.mutual'), await count('.edge.one-way')]).toEqual([1, 4]);
    expect(await page.locator('#seeds').innerText()).toContain('<img src=x onerror=alert(1)>');
    expect(await page.locator('.hero').innerText()).toMatch(/which is [\d,]+ hours ago/);

    async function filter(text: string) {
      await page.getByRole('searchbox').fill(text);
      return page.locator('.node a:visible').allTextContents();
    }
    expect(await filter(' OLD  0.4 ')).toEqual(['old.example']);
    expect(await count('.edge.lit')).toBe(1);
    expect(await filter(keyOf('b').publicKey)).toEqual(['b.example']);
    expect(await filter(MARKUP.version)).toEqual([MARKUP.endpoint]);
    expect(await filter('nothing')).toEqual([]);
    expect(await page.locator('#matches').innerText()).toBe('No node matches');
    expect(await filter('')).toHaveLength(6);
  });

  it('the directory lays out few of 10,000 nodes, and finds any of them', async () => {
    // The page does not verify, so the copies need no signatures of their own.
    const { content } = await crawlTable(lists('a'), [originOf('a')]);
    const nodes = Array.from({ length: 10_000 }, (_, index) => ({
      ...content.nodes[0],
      operator_spk_hex: seedOf(`n${index}`).toString('hex'),
      endpoint: originOf(`n${index}`),
    }));
    const url = await serve({ output: render({ ...content, nodes }, DIRECTORY_KEY) });
    const { page, problems } = await open(url, PHONE);
    const rows = page.locator('.node');
    expect(await page.locator('h1').innerText()).toBe('10,000 nodes in the mesh');
    expect([await rows.count(), await page.locator('#graph').count()]).toEqual([50, 0]);

    await page.getByRole('button', { name: 'Show more (9,950 left)' }).click();
    expect(await rows.count()).toBe(250);
    await page.getByRole('searchbox').fill('n9999.');
    expect(await rows.locator('a').allTextContents()).toEqual(['n9999.example']);
    expect(problems).toEqual([]);

    const { page: plain } = await open(url, { javaScriptEnabled: false });
    expect(await plain.locator('.node').count()).toBe(50);
    expect(await plain.locator('.group').innerText()).toContain('9,950 more are in the feed');
  });
});

describe("a node's page", () => {
  const pageOf = async (node) => (await node.request('GET', '/')).text;

  it('tells of the node, its cluster, its peers and its docs, and nothing of users', async () => {
    const docs = 'https://docs.example/start';
    const envs = await clusterEnvs(2, { ...MULTI_TENANT, DMP_DOCS_URL: docs });
    const [node, sibling] = await Promise.all(envs.map(start));
    await expect.poll(async () => (await register(node, 'alice@mesh.test')).status).toBe(200);
    expect(await node.put('dmp.alice.mesh.test', identityWire('alice', 1))).toBe(201);
    await expect.poll(() => node.seen()).toHaveLength(1);

    const { text, headers } = await node.request('GET', '/index.html');
    expect(text).toContain(keyOf('n0').publicKey);
    expect(text).toContain(`dnsmesh cluster pin ${CLUSTER_KEY.publicKey} mesh.test`);
    expect(text).toContain(`href="${sibling.url}/"`);
    expect(text).toContain(`data-key="${keyOf('n1').publicKey}"`);
    expect(text).toContain(`href="${docs}"`);
    expect(text).not.toMatch(/alice|operator-token|peer-token/);
    expect(headers.get('content-security-policy')).toMatch(/^default-src 'none';.*frame-ancestors/);

    node.skip(7200);
    expect(await pageOf(node)).toContain('Expired');
    expect(await pageOf(node)).not.toContain('cluster pin');
  });

  it.each([
    [{ DMP_OPERATOR_TOKEN: '' }, 'No token is needed'],
    [{}, '--http-token TOKEN'],
    [MULTI_TENANT, 'dnsmesh register --node node.mesh.test'],
    [{ ...MULTI_TENANT, DMP_SYNC_SELF_ENDPOINT: 'http://n0.test:81' }, '--http-token TOKEN'],
    [{ ...MULTI_TENANT, DMP_REGISTRATION_ALLOWLIST: 'a.test' }, 'open to addresses at a.test'],
  ])('says how to get in under %j', async (env, advice) => {
    const text = await pageOf(await start(nodeEnv(env)));
    expect(text).toContain(advice);
    expect(text).toContain('does not announce itself');
  });

  it('is made once in five seconds, and stays small under a flood', async () => {
    const node = await start(gossipEnv('a'));
    const before = await pageOf(node);
    await Promise.all(Array.from({ length: 30 }, (_, n) => node.ping(heartbeatWire(`s${n}`))));
    node.skip(5);
    const after = await pageOf(node);
    expect(before).toContain('has not heard of another node');
    expect(after.match(/class="node"/g)).toHaveLength(25);
    expect(after).toContain('And 5 more');
    await node.ping(heartbeatWire('late'));
    expect(await pageOf(node)).toBe(after);
  });

  it('is rate-limited, without using up the limit on writes', async () => {
    const node = await start(nodeEnv({ DMP_HTTP_RATE: '0.001', DMP_HTTP_BURST: '1' }));
    expect((await node.request('GET', '/')).status).toBe(200);
    expect((await node.request('GET', '/index.html')).status).toBe(429);
    expect(await node.put('a.mesh.test', 'value')).toBe(201);
  });

  it.each(['javascript:alert(1)', '//docs.example', 'https://user:secret@docs.example'])(
    'cannot link to %s',
    async (link) => {
      const env = await nodeEnv({ DMP_DOCS_URL: link });
      expect(() => readConfig(env)).toThrow(/DMP_DOCS_URL.*http\(s\) URL/);
    },
  );
});
