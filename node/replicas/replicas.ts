// The processes that share one store, and so are one node.
import { setMaxListeners } from 'node:events';
import { Changes, childOf, nextChange, type Task } from '../tasks.ts';

/** Reads what other processes have stored. */
export type Refresh = () => Promise<void>;

export interface Replicas {
  readonly id: string;
  /** This one runs the workers. Two may for a moment, which wastes work but does no harm. */
  readonly isLeader: boolean;
  /** The ids of the others that are running. */
  readonly others: string[];
  /** Fires when `isLeader` changes. */
  readonly changes: Changes;
  /** Resolves once the others have read what was just committed, or have had their time. */
  announce(topic: string): Promise<void>;
  /** `readers` has what to do about each topic that another announces. */
  join(readers: Map<string, Refresh>): Promise<void>;
  leave(): Promise<void>;
}

/** For SQLite, which one node has to itself. */
export function soleReplica(): Replicas {
  const nothing = (): Promise<void> => Promise.resolve();
  return {
    id: 'sole',
    isLeader: true,
    others: [],
    changes: new Changes(),
    announce: nothing,
    join: nothing,
    leave: nothing,
  };
}

/** Starts the workers whenever this replica takes the lead, and stops them when it loses it. */
export function whileLeading(replicas: Replicas, workers: Task[]): Task {
  return async (signal) => {
    while (!signal.aborted) {
      const term = childOf(signal);
      setMaxListeners(0, term.signal);
      const changed = nextChange(replicas.changes, signal);
      const running = replicas.isLeader ? workers.map((worker) => worker(term.signal)) : [];
      await changed;
      term.abort();
      await Promise.all(running);
    }
  };
}
