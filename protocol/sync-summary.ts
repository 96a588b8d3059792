// The `sync` field of a member's public `/stats`, by which `dmp doctor` compares the members.
// Anyone may read it, so it holds no error text, address or position. A new field must be optional.
import { z } from 'zod';

const lag = z.number().nonnegative().nullable();

export const syncSummary = z.object({
  incomplete: z.boolean(),
  peers: z.array(
    z.object({
      id: z.string(),
      /** A `ComparisonState`, or a state that a later release adds. */
      comparison: z.string(),
      lagSeconds: lag,
      /** Null if the two members share no credentials. */
      credentialsLagSeconds: lag,
      /** How far the member's clock is ahead of this peer's. */
      clockOffsetSeconds: z.number().nullable(),
    }),
  ),
});

export type SyncSummary = z.output<typeof syncSummary>;
export type PeerSummary = SyncSummary['peers'][number];
