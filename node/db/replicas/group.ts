import { randomBytes } from 'node:crypto';
import { isString, messageOf, parseJsonObject } from '../../../protocol/parsed.ts';
import { Notifier, type Runtime, sleepUntilChange } from '../../../runtime/tasks.ts';
import type { Database } from '../database.ts';
import type { Refresh, Replicas } from './replicas.ts';
import type { Session, SessionEvents } from './session.ts';

const BEAT_MS = 1000;
const SILENCE_MS = 4 * BEAT_MS;
/** The longest that a write waits for a replica that has just died. */
const RECEIPT_MS = 1000;

type Message =
  | { kind: 'here' | 'leaving' }
  | { kind: 'changed'; topic: string; receipt: string }
  | { kind: 'read'; receipt: string };

export interface ReplicaGroupDeps extends Runtime {
  database: Pick<Database, 'setUnavailable'>;
  openSession: (events: SessionEvents) => Promise<Session>;
}

/**
 * Replicas on PostgreSQL: an advisory lock elects the leader, and LISTEN/NOTIFY carries messages.
 */
export class ReplicaGroup implements Replicas {
  readonly id = randomBytes(8).toString('hex');
  readonly changes = new Notifier();
  isLeader = false;
  readonly #deps: ReplicaGroupDeps;
  readonly #heardAt = new Map<string, number>();
  /** For each announcement, the replicas that have yet to read it. */
  readonly #unread = new Map<string, Set<string>>();
  readonly #heard = new Notifier();
  readonly #beatDue = new Notifier();
  readonly #leaving = new AbortController();
  #refreshByTopic = new Map<string, Refresh>();
  #session?: Session;
  #running?: Promise<void>;
  #announcements = 0;

  constructor(deps: ReplicaGroupDeps) {
    this.#deps = deps;
  }

  get others(): string[] {
    const now = this.#deps.clock.monotonicNow();
    for (const [id, at] of this.#heardAt) if (now - at > SILENCE_MS) this.#heardAt.delete(id);
    return [...this.#heardAt.keys()];
  }

  async join(refreshByTopic: Map<string, Refresh>): Promise<void> {
    this.#refreshByTopic = refreshByTopic;
    await this.#connect();
    this.#running = this.#run(this.#leaving.signal);
    // Some replica leads. It must be known before our first write, which has to wait for it.
    await this.#waitUntil(() => this.isLeader || this.others.length > 0);
  }

  async leave(): Promise<void> {
    this.#leaving.abort();
    await this.#running;
    await this.#send({ kind: 'leaving' }).catch(() => undefined);
    this.#disconnect();
  }

  async announce(topic: string): Promise<void> {
    const unread = new Set(this.others);
    if (unread.size === 0) return;
    const receipt = `${this.id} ${this.#announcements++}`;
    this.#unread.set(receipt, unread);
    this.#post({ kind: 'changed', topic, receipt });
    await this.#waitUntil(() => unread.size === 0);
    this.#unread.delete(receipt);
    // A silent replica finds the change when it polls.
    // Writes wait for it again once it is heard from.
    for (const id of unread) this.#heardAt.delete(id);
  }

  async #waitUntil(holds: () => boolean): Promise<void> {
    if (holds()) return;
    const met = new AbortController();
    const unsubscribe = this.#heard.subscribe(() => {
      if (holds()) met.abort();
    });
    await this.#deps.clock.sleep(RECEIPT_MS, met.signal);
    unsubscribe();
  }

  async #run(signal: AbortSignal): Promise<void> {
    const { clock, database } = this.#deps;
    await sleepUntilChange(clock, BEAT_MS, [this.#beatDue], signal);
    while (!signal.aborted) {
      await this.#beat().catch((error: unknown) => {
        // The session failed without being closed, so the pool's connections are in doubt too.
        if (this.#session) database.setUnavailable(messageOf(error));
        this.#lose(error);
      });
      if (!this.#session) await this.#reconnect();
      await sleepUntilChange(clock, BEAT_MS, [this.#beatDue], signal);
    }
  }

  async #beat(): Promise<void> {
    await this.#send({ kind: 'here' });
    const session = this.#session;
    if (!session || this.isLeader) return;
    if ((await session.tryToLead()) && session === this.#session) this.#setLeader(true);
  }

  async #connect(): Promise<void> {
    this.#session = await this.#deps.openSession({
      onMessage: (text) => this.#receive(text),
      onClosed: () => {
        this.#lose('the connection was closed');
        this.#beatDue.notify();
      },
    });
    await this.#beat();
  }

  async #reconnect(): Promise<void> {
    const { database, log } = this.#deps;
    try {
      await this.#connect();
      database.setUnavailable(undefined);
      log.info('connected to the database again');
    } catch (error) {
      this.#disconnect();
      database.setUnavailable(messageOf(error));
    }
  }

  #lose(error: unknown): void {
    if (this.#session) this.#deps.log.warn({ error: messageOf(error) }, 'lost the database');
    this.#disconnect();
  }

  #disconnect(): void {
    this.#session?.close();
    this.#session = undefined;
    this.#setLeader(false);
  }

  #setLeader(isLeader: boolean): void {
    if (isLeader === this.isLeader) return;
    this.isLeader = isLeader;
    this.#deps.log.info(isLeader ? 'became the leader' : 'no longer the leader');
    this.changes.notify();
  }

  #receive(text: string): void {
    const { from, kind, topic, receipt } = parseJsonObject(text) ?? {};
    if (!isString(from) || from === this.id) return;

    if (kind === 'leaving') {
      this.#heardAt.delete(from);
      for (const unread of this.#unread.values()) unread.delete(from);
      this.#beatDue.notify();
    } else {
      const isNew = !this.#heardAt.has(from);
      this.#heardAt.set(from, this.#deps.clock.monotonicNow());
      if (isNew) this.#post({ kind: 'here' });
    }
    if (kind === 'changed' && isString(topic) && isString(receipt)) void this.#read(topic, receipt);
    if (kind === 'read' && isString(receipt)) this.#unread.get(receipt)?.delete(from);
    this.#heard.notify();
  }

  async #read(topic: string, receipt: string): Promise<void> {
    const refresh = this.#refreshByTopic.get(topic);
    // Delaying the writer would not fix a failed refresh. The next poll retries, and reports it.
    await refresh?.().catch(() => undefined);
    this.#post({ kind: 'read', receipt });
  }

  /** If the session is broken, the next beat finds that out. */
  #post(message: Message): void {
    // A message after `leaving` would make the others wait for us again.
    if (this.#leaving.signal.aborted) return;
    this.#send(message).catch(() => undefined);
  }

  async #send(message: Message): Promise<void> {
    await this.#session?.send(JSON.stringify({ from: this.id, ...message }));
  }
}
