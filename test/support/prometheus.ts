import { existsSync, readFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { parse } from 'yaml';

// Where ./prepare unpacks them.
const FOLDER = `${process.env.XDG_CACHE_HOME ?? `${homedir()}/.cache`}/dmp-operator/prometheus`;
const located = (program: string) => (existsSync(FOLDER) ? `${FOLDER}/${program}` : program);

export const PROMETHEUS = located('prometheus');
export const PROMTOOL = located('promtool');

const ALERTS_FILE = 'helm/dmp-operator/files/alerts.yaml';

export const alertRules = () =>
  parse(readFileSync(ALERTS_FILE, 'utf8')).groups.flatMap(({ rules }) => rules);
