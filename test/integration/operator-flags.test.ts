import { expect, it } from 'vitest';
import { dmp } from '../support/cli.ts';

it.each([
  // What Kubernetes puts in a variable that is named like a Service.
  ['--port=tcp://10.96.0.7:8080', 'a port from 1 to 65535'],
  ['--namespace=mail,staging', 'the name of a namespace'],
  ['--node-pod-annotation=prometheus.io/scrape', 'KEY=VALUE'],
  ['--lease=dmp-operator', '--lease needs --own-namespace'],
])('dmp operator refuses %s', async (flag, reason) => {
  const result = await dmp(['operator', '--node-image=dmp', flag]);
  expect(result).toMatchObject({ code: 1, stderr: expect.stringContaining(reason) });
});
