import type { Transport } from './client.ts';

/** What a proxy says when the node behind it is gone. */
const GONE = new Set([404, 502, 503, 504]);

/** Knows other ways to a node than its URL. */
export interface Guide {
  /** Where a member is, if it is not at the URL that it is dialled at. */
  whereIs(dial: string): string | undefined;
  noteTrouble(dial: string): void;
  relayOf(origin: string): string | undefined;
}

/** Takes calls round to where a guide says. With no guide, it changes nothing. */
export class Detours {
  #guide?: Guide;

  follow(guide: Guide): void {
    this.#guide = guide;
  }

  /** Callers go on knowing a member by its URL, so their positions and reports stay as they are. */
  toMembers(transport: Transport): Transport {
    return {
      call: async (call) => {
        const origin = this.#guide?.whereIs(call.origin) ?? call.origin;
        try {
          const answer = await transport.call({ ...call, origin });
          if (GONE.has(answer.status)) this.#guide?.noteTrouble(call.origin);
          return answer;
        } catch (error) {
          if (!call.signal.aborted) this.#guide?.noteTrouble(call.origin);
          throw error;
        }
      },
    };
  }

  /** For calls that carry no token, and that do no harm if they arrive twice. */
  orByRelay(transport: Transport): Transport {
    return {
      call: (call) =>
        transport.call(call).catch((error: unknown) => {
          const relay = call.signal.aborted ? undefined : this.#guide?.relayOf(call.origin);
          if (relay === undefined) throw error;
          return transport.call({ ...call, origin: relay });
        }),
    };
  }
}
