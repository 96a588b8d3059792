import { MINUTE } from '../protocol/time.ts';

/** How far the crawl may go from one seed. */
export interface Bounds {
  /** Nodes listed. */
  nodes: number;
  /** Steps beyond the seed; 0 reads only the seed. */
  depth: number;
  /** Nodes asked for their own lists. */
  visits: number;
  bytes: number;
  seconds: number;
}

export type Bound = keyof Bounds;

export const MIB = 1024 * 1024;

export const DEFAULT_BOUNDS: Bounds = {
  nodes: 20_000,
  depth: 2,
  visits: 100,
  bytes: 64 * MIB,
  seconds: 2 * MINUTE,
};

/** Any longer, and a heartbeat signed late in the crawl would seem to come from the future. */
export const MAX_CRAWL_SECONDS = 4 * MINUTE;
