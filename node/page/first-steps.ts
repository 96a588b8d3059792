// How to start with the stock client, given the way this node lets users in.
import { canonicalName } from '../../protocol/names.ts';
import type { NodeFacts } from './facts.ts';

export interface Step {
  text: string;
  commands: string[];
}

export function firstSteps(facts: NodeFacts): Step[] {
  const { manifest, now } = facts;
  const steps = [
    { text: 'Install the client.', commands: ['pip install dnsmesh'] },
    joining(facts),
  ];
  if (manifest && manifest.exp >= now) {
    steps.push({
      text: 'Pin the cluster, so that your mail outlives any one node.',
      commands: [
        `dnsmesh cluster pin ${manifest.publicKey} ${manifest.clusterName}`,
        'dnsmesh cluster enable',
      ],
    });
  }
  steps.push({
    text: 'Publish your keys, so that others can write to you, and look for mail.',
    commands: ['dnsmesh identity publish', 'dnsmesh recv'],
  });
  return steps;
}

function joining({ endpoint, zone, manifest, access, registration }: NodeFacts): Step {
  // Pinning a cluster makes its name the user's domain.
  const domain = manifest ? canonicalName(manifest.clusterName) : (zone ?? 'DOMAIN');
  const address = endpoint ?? (registration ? `https://${registration.hostname}` : 'THIS_URL');
  const init = `dnsmesh init YOU@${domain} --endpoint ${shellWord(address)}`;
  if (access === 'open') return { text: 'Make your keys. No token is needed.', commands: [init] };
  if (!registration) {
    const text = "Ask this node's operator for a token, and make your keys.";
    return { text, commands: [`${init} --http-token TOKEN`] };
  }

  const { hostname, allowedDomains } = registration;
  const who = allowedDomains.length > 0 ? `addresses at ${allowedDomains.join(', ')}` : 'anyone';
  const scheme = /^http:/i.test(address) ? ' --scheme http' : '';
  return {
    text: `Make your keys, and register. Registration is open to ${who}.`,
    commands: [init, `dnsmesh register --node ${hostname}${scheme}`],
  };
}

/** A URL's host may hold characters that a shell would act on. */
function shellWord(text: string): string {
  return /^[\w.:/-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;
}
