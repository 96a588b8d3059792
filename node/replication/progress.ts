// How far we have read a sibling, as plain data, so that one replica can tell another.
import type { PeerKind } from './bookmark.ts';

export interface LogProgress {
  /** We hold all of its log up to here. */
  position: string;
  /** We have read it to the end since we began to follow it. */
  drained: boolean;
  error?: string;
}

export interface RecordProgress extends LogProgress {
  kind?: PeerKind;
  /** Since when it may have held something that we do not, if it may. */
  behindSince?: number;
  /** It is this very store, under an address that we did not know for ours. */
  isSelf: boolean;
}

export interface Progress {
  records?: RecordProgress;
  credentials?: LogProgress;
}

export interface SyncReport {
  epoch: string;
  /** By the origin that is dialled. */
  siblings: Partial<Record<string, Progress>>;
}
