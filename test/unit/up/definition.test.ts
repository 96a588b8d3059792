import { readdirSync, readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { localSeed } from '../../../cli/up/addresses.ts';
import { parseDefinition } from '../../../cli/up/definition.ts';
import { dmpNode } from '../operator/fixtures.ts';

const CLUSTER = `apiVersion: dmp.mesh/v1alpha1
kind: DmpCluster
metadata:
  name: mesh
spec:
  clusterName: mesh.example.com
`;
const node = (name: string, spec = '{}') =>
  `{apiVersion: dmp.mesh/v1alpha1, kind: DmpNode, metadata: {name: ${name}}, spec: ${spec}}`;
const SECRET = 'apiVersion: v1\nkind: Secret\nmetadata: {name: key}\n';

const load = (...documents: string[]) =>
  parseDefinition([{ path: 'a.yaml', text: documents.join('\n---\n') }]);

describe('reading YAML', () => {
  it('takes all the examples together', () => {
    const paths = readdirSync('examples').map((name) => `examples/${name}`);
    const { nodes } = parseDefinition(
      paths.map((path) => ({ path, text: readFileSync(path, 'utf8') })),
    );
    expect(nodes.map(({ name }) => name)).toEqual([
      'mesh-0',
      'mesh-1',
      'mesh-2',
      'steady-0',
      'steady-1',
      'steady-2',
      'east-0',
      'east-1',
      'west-0',
      'far',
      'wide-0',
      'central-0',
      'eu-0',
      'paris-0',
      'rome-0',
      'rome-1',
      'edge',
      'attic',
      'cellar',
      'public-0',
      'public-1',
      'extra',
      'solo',
      'vault-0',
      'vault-1',
      'large-0',
      'large-1',
      'on-postgres',
      'roaming',
    ]);
  });

  it('reads a merge key', () => {
    expect(load(`${CLUSTER}  <<: {nodes: 5}`).nodes).toHaveLength(5);
  });

  it('reads yes, empty fields and empty documents as kubectl does', () => {
    const { nodes } = load('', node('a', '{heartbeat: {enabled: yes, seeds: }}'), '# no more');
    expect(nodes).toMatchObject([{ spec: { heartbeat: { enabled: true, seeds: [] } } }]);
  });

  it('takes Secrets, and passes over kinds that only Kubernetes uses', () => {
    const namespace = '{apiVersion: v1, kind: Namespace}';
    const { secrets, skipped } = load(
      namespace,
      CLUSTER,
      `${SECRET}data: {a: eA==}\nstringData: {b: z}`,
    );
    expect(secrets.get('key')).toEqual({ a: Buffer.from('x'), b: Buffer.from('z') });
    expect(skipped).toEqual(['Namespace at a.yaml:1']);
  });

  it.each([
    [
      [`${CLUSTER}  template:\n    hartbeat: {}`],
      'a.yaml:8: spec.template.hartbeat: unknown field; did you mean heartbeat?',
    ],
    [
      [CLUSTER.replace('apiVersion', 'apiversion')],
      'is required; is apiversion a misspelling of it?',
    ],
    [[CLUSTER.replace(/\bname:/, 'nmae:')], 'metadata.name: is required; is nmae a misspelling'],
    [[node('a'), `${CLUSTER}  nodes: three`], 'a.yaml:9: spec.nodes: must be a number'],
    [
      [`${CLUSTER}  template:\n    heartbeat:\n      seeds:\n      - a.org\n      - a/b`],
      'a.yaml:11: spec.template.heartbeat.seeds[1]',
    ],
    [[`${CLUSTER}\tnodes: 3`], 'a.yaml:7: not valid YAML'],
    [[`${CLUSTER}  nodes: {{ count }}`], "a.yaml:7: not valid YAML: a field's name must be text"],
    [
      [`${CLUSTER}  clusterName: other.example.com`],
      'a.yaml:7: not valid YAML: Map keys must be unique',
    ],
    [
      [CLUSTER.replace('DmpCluster', 'DMPCluster')],
      'a.yaml:2: unknown kind DMPCluster; did you mean DmpCluster?',
    ],
    [[CLUSTER.replace('v1alpha1', 'v1')], 'a.yaml:1: apiVersion: must be dmp.mesh/v1alpha1'],
    [[CLUSTER, node('mesh-1')], 'DmpNode mesh-1 is defined twice'],
    [
      [node('a', '{clusterRef: {name: mesh}}')],
      'which is not defined; add its file with another -f',
    ],
    [[CLUSTER, `${SECRET}data: {a: not base64}`], 'data.a: must be base64'],
    [[SECRET], 'there is no DmpCluster or DmpNode in a.yaml'],
    [['# nothing'], 'a.yaml is empty'],
    [[`${CLUSTER}  nodes: "3"`], 'spec.nodes: must be a number, with no quotes'],
    [[CLUSTER.replace(' ', '\u00a0')], 'a.yaml:1 has a space that is not an ordinary one'],
    [['just words'], 'a.yaml:1: must be a map of fields'],
  ])('names the place and the cause (%#)', (documents, message) => {
    expect(() => load(...documents)).toThrow(message);
  });

  it('never quotes a Secret in an error', () => {
    expect(() => load(`${SECRET}stringData: {seed: "hunter2}`)).toThrow(/^a.yaml:4(?![^]*hunter2)/);
  });
});

it.each([
  ['http://mesh-0', 'http://mesh-0.localhost:18053'],
  ['http://mesh-0.mail.svc.cluster.local:80/', 'http://mesh-0.localhost:18053'],
  ['https://mesh-0.example.com', 'http://mesh-0.localhost:18053'],
  ['http://mesh-0.org', 'http://mesh-0.org'],
  ['http://mesh-1', 'http://mesh-1'],
  ['example.org', 'example.org'],
])('the seed %s is %s on one machine', (seed, expected) => {
  const local = dmpNode({ endpoints: { http: 'https://{node}.example.com' } }, 'mesh-0');
  expect(localSeed(seed, [{ ...local, ports: { http: 18053, dns: 1, admin: 2 } }])).toBe(expected);
});
