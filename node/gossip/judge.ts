import type { Clock } from '../../protocol/clock.ts';
import { unixSeconds } from '../../protocol/time.ts';
import type { Pace } from '../config/pace.ts';
import type { Contact } from './contacts.ts';
import type { DnsChannel } from './dns-channel.ts';
import { type PeerState, peerState, thresholdsFor } from './health.ts';
import type { HttpChannel } from './http-channel.ts';
import type { ConfiguredPeers } from './peer-sources.ts';
import { descriptorOf, type Peer } from './peer.ts';

export interface JudgeDeps {
  http: HttpChannel;
  dns: DnsChannel;
  configured: ConfiguredPeers;
  clock: Clock;
}

export type ContactReport = Contact & { state: PeerState | 'unknown' };

/** Says how peers are doing, from what they have signed and how our contacts with them went. */
export class Judge {
  readonly #deps: JudgeDeps;
  readonly #pace: Pace;

  constructor(deps: JudgeDeps, pace: Pace) {
    this.#deps = deps;
    this.#pace = pace;
  }

  /** Only a newer signed time ends a silence: not an answer, nor an old wire heard again. */
  stateOf(peer: Peer): PeerState {
    const { http, configured, clock } = this.#deps;
    const key = configured.find(peer.origin)?.key ?? peer.origin;
    const { failures, answerAt } = http.contacts.get(key);
    const descriptor = descriptorOf(peer);
    const thresholds = thresholdsFor(descriptor, this.#pace);
    const { signedAt } = peer;
    // Our own nodes sign each answer, so whatever gave a much later one was not this node.
    const isReplaced = descriptor && unixSeconds(answerAt) >= signedAt + thresholds.staleAfter;
    const probeFailed = isReplaced === true || (failures > 0 && !http.isDnsOnly(key));
    return peerState(unixSeconds(clock.now()) - signedAt, probeFailed, thresholds);
  }

  /** How a seed or member is doing, by whichever channel reaches it. Hearsay does not count here. */
  reportOn(key: string): ContactReport {
    const { http, dns, clock } = this.#deps;
    const [pinged, read] = [http.contacts.get(key), dns.contacts.get(key)];
    const contact = pinged.attemptAt === 0 || read.answerAt > pinged.answerAt ? read : pinged;
    if (contact.answerAt === 0) return { ...contact, state: 'unknown' };

    const peer = http.peerAt(key);
    const descriptor = peer && descriptorOf(peer);
    const its = descriptor ? thresholdsFor(descriptor, this.#pace) : this.#pace;
    // It can answer only as often as we ask.
    const thresholds = {
      staleAfter: Math.max(its.staleAfter, this.#pace.staleAfter),
      deadAfter: Math.max(its.deadAfter, this.#pace.deadAfter),
    };
    const answerSilence = (clock.now() - contact.answerAt) / 1000;
    const signedSilence = descriptor ? unixSeconds(clock.now()) - peer.signedAt : 0;
    const failed = contact.failures > 0 || signedSilence - answerSilence >= thresholds.staleAfter;
    const state = peerState(Math.max(answerSilence, signedSilence), failed, thresholds);
    return { ...contact, state };
  }
}
