import type { Targets } from './target.ts';
import { dht } from './targets/dht.ts';
import { dns } from './targets/dns.ts';
import { dnsAgreement } from './targets/dns-agreement.ts';
import { files } from './targets/files.ts';
import { gossip } from './targets/gossip.ts';
import { http } from './targets/http.ts';
import { names } from './targets/names.ts';
import { rendezvous } from './targets/rendezvous.ts';
import { sync } from './targets/sync.ts';
import { wires } from './targets/wires.ts';

export const TARGETS: Targets = {
  ...wires,
  ...names,
  ...dns,
  ...dnsAgreement,
  ...gossip,
  ...dht,
  ...rendezvous,
  ...sync,
  ...http,
  ...files,
};
