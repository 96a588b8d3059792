import { execFileSync } from 'node:child_process';
import { command, Namespace, OPERATOR_NAMESPACE } from './kubectl.ts';

/** Builds the image and installs the chart, as a user would. */
export default async function setup() {
  const { E2E_CONTEXT, LOCAL_KUBE } = process.env;
  const chosen = E2E_CONTEXT
    ? (await command('kubectl', ['config', 'current-context'])) === E2E_CONTEXT
    : LOCAL_KUBE;
  if (!chosen) throw new Error('Start this suite with `make e2e`, which chooses its cluster.');

  await new Namespace(OPERATOR_NAMESPACE).create();
  execFileSync('make', ['deploy'], { stdio: 'inherit' });
  const crds = ['crd/dmpclusters.dmp.mesh', 'crd/dmpnodes.dmp.mesh'];
  await command('kubectl', ['wait', '--for=condition=Established', ...crds]);
}
