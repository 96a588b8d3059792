import { accept } from '../../../protocol/parsed.ts';
import type { Draft } from '../../records/draft.ts';
import { MIRRORED, type Row, sizeOf } from '../../records/row.ts';
import type { RecordStore } from '../../store/record-store.ts';
import { type Admission, parseRow } from '../admission.ts';
import { arrivalProblem, type Flow } from './flow.ts';
import type { TierMetrics } from './metrics.ts';

export interface InboxDeps {
  records: RecordStore;
  admission: Admission;
  ownZones: () => string[];
  counts: TierMetrics;
}

/** A row that was not applied. */
export interface Failure {
  name: string;
  reason: string;
  /** It may succeed later, once there is room or time has passed. */
  deferred: boolean;
}

/** Applies batches from other tiers, as mirrored rows. */
export class Inbox {
  readonly #deps: InboxDeps;
  readonly #maxBytes: number;

  constructor(deps: InboxDeps, maxBytes: number) {
    this.#deps = deps;
    this.#maxBytes = maxBytes;
  }

  /** One commit. A version that is held already changes nothing, so a batch can safely come twice. */
  async apply(flow: Flow, offered: unknown[]): Promise<Failure[]> {
    const { records, admission, ownZones, counts } = this.#deps;
    const failures: Failure[] = [];
    const fail = (name: string, reason: string, deferred = false): void => {
      failures.push({ name, reason, deferred });
    };

    const rows: Row[] = [];
    for (const row of offered.map(parseRow)) {
      const problem = row ? arrivalProblem(flow, ownZones(), row.name) : 'malformed';
      if (problem) fail(row?.name ?? '', problem);
      if (problem || !row) continue;
      const judged = admission.judge({ ...row, writer: MIRRORED });
      if (judged.ok) rows.push(judged.value);
      else if (judged.reason !== 'known') fail(row.name, judged.reason, judged.reason === 'early');
    }

    let applied = 0;
    if (rows.length > 0) {
      await records.edit((draft) => {
        for (const row of rows) {
          const problem = this.#hasRoom(draft, row) ? draft.merge(row) : 'mirror-full';
          if (problem) fail(row.name, problem, true);
          else applied++;
        }
        return accept(undefined);
      });
    }
    counts.countRows(flow.direction, applied, failures);
    return failures;
  }

  /** Other tiers may take only part of the store, so that they cannot crowd out our own mail. */
  #hasRoom(draft: Draft, row: Row): boolean {
    const isNew = draft.find(row.name, row.hash) === undefined;
    return !isNew || draft.bytesOf(MIRRORED) + sizeOf(row) <= this.#maxBytes;
  }
}
