// A simulated network, which hands each call to the real HTTP server of the member that it names.
import { parseJsonObject } from '../../protocol/parsed.ts';
import { abandonOnAbort, withDeadline } from '../../runtime/deadline.ts';
import type { Call, Transport } from '../../runtime/net/client.ts';
import type { Random } from '../support/random.ts';
import type { Member } from './member.ts';
import type { Timeline } from './time.ts';

/** How calls from one member to another fail. */
export type Cut = 'refused' | 'dropped' | 'answer dropped' | 'proxy 404';

const MAX_LATENCY_MS = 40;
const never = () => new Promise<never>(() => undefined);

export class Network {
  readonly members = new Map<string, Member>();
  readonly #cuts = new Map<string, Cut>();
  readonly #changedAt = new Map<string, number>();

  constructor(
    readonly timeline: Timeline,
    readonly random: Random,
  ) {}

  cut(from: Member, to: Member, cut: Cut) {
    this.#cuts.set(`${from.id} ${to.id}`, cut);
  }

  heal() {
    for (const link of this.#cuts.keys()) this.#changedAt.set(link, this.timeline.elapsedMs);
    this.#cuts.clear();
  }

  /** For how long `from` has been able to call `to`. */
  connectedMs(from: Member, to: Member) {
    const link = `${from.id} ${to.id}`;
    if (this.#cuts.has(link) || !from.node || !to.node) return 0;
    const since = Math.max(this.#changedAt.get(link) ?? 0, from.startedAt, to.startedAt);
    return this.timeline.elapsedMs - since;
  }

  transportOf(from: Member): Transport {
    return {
      call: (call) =>
        withDeadline(from.clock, call.timeoutMs, call.signal, (signal) =>
          abandonOnAbort(this.#carry(from, call), signal),
        ),
    };
  }

  async #carry(from: Member, { origin, path, json, token }: Call) {
    await this.#travel();
    const to = this.members.get(origin);
    const cut = () => this.#cuts.get(`${from.id} ${to.id}`);
    const { node } = to;
    if (cut() === 'dropped') return never();
    if (cut() === 'proxy 404') return { status: 404 };
    if (cut() === 'refused' || !node) throw new Error('ECONNREFUSED');

    const { statusCode, payload } = await node.api.inject({
      method: json === undefined ? 'GET' : 'POST',
      url: path,
      headers: { authorization: `Bearer ${token}` },
      body: JSON.stringify(json),
    });
    await this.#travel();
    if (cut() === 'dropped' || cut() === 'answer dropped') return never();
    if (cut() || to.node !== node) throw new Error('ECONNRESET');
    return { status: statusCode, json: parseJsonObject(payload) };
  }

  #travel() {
    return this.timeline.sleep(1 + this.random() * MAX_LATENCY_MS);
  }
}
