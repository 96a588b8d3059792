import { mkdtempSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { withCredentials } from '../../../cli/up/credentials.ts';
import { parseDefinition } from '../../../cli/up/definition.ts';
import { Sources } from '../../../cli/up/sources.ts';
import { StateFolder } from '../../../cli/up/state.ts';
import { KEY } from '../operator/fixtures.ts';
import { cluster } from '../operator/spec-cases.ts';

function newState() {
  const folder = mkdtempSync(join(tmpdir(), 'dmp-state-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  return new StateFolder(folder);
}

function open(state: StateFolder, ...resources: object[]) {
  const sources = resources.map((resource) => ({ path: 'a', text: JSON.stringify(resource) }));
  return withCredentials(parseDefinition(sources), state);
}

const OWN_KEY = [
  cluster({ signingKey: { secretRef: { name: 'my-key' } } }),
  {
    apiVersion: 'v1',
    kind: 'Secret',
    metadata: { name: 'my-key' },
    stringData: { seed: '01'.repeat(32) },
  },
];

describe('credentials on one machine', () => {
  it('are made once, for their owner only, with a key for each node', () => {
    const state = newState();
    const { nodes } = open(state, cluster({}));
    const again = open(state, cluster({}));
    expect(again.nodes).toMatchObject(
      nodes.map(({ keyFile, operatorToken, followed }) => ({ keyFile, operatorToken, followed })),
    );
    expect(new Set(nodes.map(({ keyFile }) => String(keyFile))).size).toBe(3);
    expect(statSync(state.path('secrets/mesh-signing-key.json')).mode & 0o777).toBe(0o600);
  });

  it('come from a Secret in the YAML when it names one', () => {
    expect(open(newState(), ...OWN_KEY).clusters[0]?.key.publicKey).toBe(KEY.publicKey);
  });

  it('are never replaced once clients may have pinned them', () => {
    const state = newState();
    open(state, cluster({}));
    expect(() => open(state, ...OWN_KEY)).toThrow('clients have pinned');
    expect(() => open(state, cluster({ clusterName: 'b.example.com' }))).toThrow(
      'clients have pinned',
    );
    rmSync(state.path('secrets/mesh-signing-key.json'));
    expect(() => open(state, cluster({}))).toThrow('shows that mesh had a key');
  });

  it('name a damaged file', () => {
    const state = newState();
    state.write('records/mesh.json', '{');
    expect(() => open(state, cluster({}))).toThrow('records/mesh.json is damaged');
  });
});

it('refuses a folder that a live process holds, and takes over a stale lock', () => {
  const state = newState();
  state.write('lock', `${process.ppid}\n`);
  expect(() => state.lock()).toThrow(`process ${process.ppid} is already using`);
  state.write('lock', `${2 ** 30}\n`);
  expect(() => state.lock()).not.toThrow();
});

it('takes an edit once it has settled, and waits out a file that is missing', async () => {
  const path = newState().path('a.yaml');
  writeFileSync(path, 'one');
  const sources = await Sources.open([path]);
  const refreshes = [];
  for (const text of [undefined, undefined, 'tw', 'two', 'two', 'two']) {
    if (text === undefined) rmSync(path, { force: true });
    else writeFileSync(path, text);
    refreshes.push(await sources.refresh());
  }
  expect(refreshes).toEqual([false, false, false, false, true, false]);
  expect(sources.current).toEqual([{ path, text: 'two' }]);
});
