import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { parse } from 'yaml';
import { parseDefinition } from '../../../cli/up/definition.ts';
import { generatedFiles } from '../../../operator/api/generated-files.ts';
import { VERSION } from '../../../protocol/version.ts';
import { BAD_SPECS, GOOD_SPECS } from './spec-cases.ts';

const load = (resource: object) => parseDefinition([{ path: 'a', text: JSON.stringify(resource) }]);

describe('the schemas', () => {
  it.each(BAD_SPECS)('refuse %s', (_, resource, message) => {
    expect(() => load(resource)).toThrow(message);
  });

  it.each(GOOD_SPECS)('accept %s', (_, resource) => {
    expect(load(resource).nodes[0]?.name).toContain(resource.metadata.name);
  });
});

describe('generated files', () => {
  it.each([...generatedFiles()])('%s is current; if not, run make generate', (path, content) => {
    expect(readFileSync(path, 'utf8')).toBe(content);
  });

  it('describe every field', () => {
    expect(generatedFiles().get('docs/resources.md')).not.toMatch(/\| +\|$/m);
  });
});

it("gives the chart the package's version", () => {
  expect(parse(readFileSync('helm/dmp-operator/Chart.yaml', 'utf8')).appVersion).toBe(VERSION);
});
