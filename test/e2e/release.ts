import { afterAll, beforeAll } from 'vitest';
import { operatorSettled } from './fleet.ts';
import { command, OPERATOR_NAMESPACE } from './kubectl.ts';

export const CHART = 'helm/dmp-operator';

export function helm(args: string[], input?: string) {
  return command('helm', [...args, '--namespace', OPERATOR_NAMESPACE], input);
}

/** Lets a test file change the installed release, which is put back when the file ends. */
export function borrowRelease() {
  let installed: { image: string };
  const values = (changes: object) => JSON.stringify({ ...installed, ...changes });

  /** The changes are to the values that were found, and not to those of an earlier call. */
  async function upgrade(changes: object, chart = CHART) {
    await helm(['upgrade', '--install', 'dmp', chart, '--values=-'], values(changes));
    await operatorSettled();
  }

  beforeAll(async () => {
    installed = JSON.parse(await helm(['get', 'values', 'dmp', '--output=json']));
  });
  afterAll(() => upgrade({}));
  return {
    upgrade,
    image: () => installed.image,
    render: (changes: object) => helm(['template', 'dmp', CHART, '--values=-'], values(changes)),
  };
}
