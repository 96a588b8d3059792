import type { SecretRing } from '../cluster/secret-ring.ts';
import type { Answer, Transport } from './client.ts';

/** A peer that does not know a token takes us for a stranger, and so may also say 429. */
export function isRefusal({ status }: Answer): boolean {
  return [401, 403, 429].includes(status);
}

/** Sends the peer token with every call, and tries its other values on a member that refuses it. */
export function memberTransport(transport: Transport, tokens: SecretRing | undefined): Transport {
  if (!tokens) return transport;
  return {
    call: (call) =>
      tokens.tryEach(call.origin, (token) => transport.call({ ...call, token }), isRefusal),
  };
}
