// One folder for each release, with what it stored. The keys and tokens there guard nothing.
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { parse } from 'yaml';
import { VERSION } from '../../protocol/version.ts';

const ROOT = 'test/releases';

export const RELEASES = readdirSync(ROOT).filter((name) => /^[0-9]/.test(name));

export const fixture = (release: string, name: string) => join(ROOT, release, name);

/** JSON or YAML. */
export const readFixture = (release: string, name: string) =>
  parse(readFileSync(fixture(release, name), 'utf8'));

/** Where this version's fixture goes. */
export function newFixture(name: string) {
  const path = fixture(VERSION, name);
  mkdirSync(dirname(path), { recursive: true });
  return path;
}

export function writeJsonFixture(name: string, value: object) {
  writeFileSync(newFixture(name), `${JSON.stringify(value, null, 2)}\n`);
}

export function resourcesOf(release: string, ...kinds: string[]) {
  return readFixture(release, 'resources.yaml').filter(({ kind }) => kinds.includes(kind));
}
