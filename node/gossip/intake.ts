import type { Clock } from '../../protocol/clock.ts';
import { type Heartbeat, type HeartbeatReason, verifyHeartbeat } from '../../protocol/heartbeat.ts';
import { isString, type Parsed } from '../../protocol/parsed.ts';
import { unixSeconds } from '../../protocol/time.ts';
import { type AddressPolicy, allowsPrivateEndpoint } from '../net/address-policy.ts';
import type { OwnHeartbeats } from './own-heartbeats.ts';
import type { SeenStore } from './seen-store.ts';

export interface IntakeDeps {
  store: SeenStore;
  own: OwnHeartbeats;
  policy: AddressPolicy;
  clock: Clock;
}

/** The one way into the seen-store, whichever route a heartbeat came by. */
export class Intake {
  readonly #deps: IntakeDeps;

  constructor(deps: IntakeDeps) {
    this.#deps = deps;
  }

  verify(wire: string, firstHand = false): Parsed<Heartbeat, HeartbeatReason> {
    return verifyHeartbeat(wire, {
      now: unixSeconds(this.#deps.clock.now()),
      firstHand,
      allowPrivate: (endpoint) => allowsPrivateEndpoint(this.#deps.policy, endpoint),
    });
  }

  /** The wires that verify. One bad wire says nothing about the rest. */
  verifyAll(wires: unknown[]): Heartbeat[] {
    return wires
      .filter(isString)
      .map((wire) => this.verify(wire))
      .flatMap((result) => (result.ok ? result.value : []));
  }

  keep(heartbeats: Heartbeat[], answered = false): void {
    const { own, store } = this.#deps;
    for (const heartbeat of heartbeats) if (!own.isSelf(heartbeat)) store.put(heartbeat, answered);
  }
}
