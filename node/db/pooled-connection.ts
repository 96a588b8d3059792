// One connection of the PostgreSQL pool, as Knex sees it. It gives every statement the node's
// schema and a time limit.
import type { QueryConfig, QueryResult } from 'pg';
import { messageOf } from '../../protocol/parsed.ts';
import { cleanUpAfterError } from '../../runtime/cleanup.ts';
import { SharedSessionError } from './pooler.ts';
import type { Connection } from './postgres-connection.ts';

/** A node that vanishes in a transaction must not keep the write lock. */
const IDLE_IN_TRANSACTION_MS = 10_000;
/** The server gets this long to report its own time-out, which also frees what it waits for. */
const GRACE_MS = 250;

export class QueryTimeoutError extends Error {
  constructor(ms: number) {
    super(`the database did not answer within ${ms / 1000} s`);
  }
}

export interface SessionSettings {
  schema: string;
  timeoutMs: number;
}

export class PooledConnection {
  /** After any error, the state of the session is in doubt. */
  isBroken = false;
  readonly #connection: Connection;
  readonly #settings: SessionSettings;

  private constructor(connection: Connection, settings: SessionSettings) {
    this.#connection = connection;
    this.#settings = settings;
    connection.client.on('error', () => (this.isBroken = true));
  }

  static async open(connection: Connection, settings: SessionSettings): Promise<PooledConnection> {
    const pooled = new PooledConnection(connection, settings);
    try {
      // Not as start-up parameters, which poolers refuse or ignore.
      if (!connection.isProxied) await pooled.#send(pooled.#setStatements('session'));
      return pooled;
    } catch (error) {
      connection.close();
      throw error;
    }
  }

  /** The one method of the driver that Knex calls. */
  query(query: QueryConfig, done: (error: unknown, result?: QueryResult) => void): void {
    const running = this.#connection.isProxied ? this.#sendViaPooler(query) : this.#send(query);
    running.then((result) => done(null, result), done);
  }

  close(): void {
    this.#connection.close();
  }

  /**
   * Only a transaction is sure to stay on one server session. So each statement runs in a
   * transaction that makes its own settings, and no other client of the pooler inherits them.
   */
  async #sendViaPooler(query: QueryConfig): Promise<QueryResult> {
    if (this.#connection.client.getTransactionStatus() !== 'I') return this.#send(query);
    const begun = await this.#begin();
    if (/^begin;?$/i.test(query.text)) return begun;
    try {
      const result = await this.#send(query);
      await this.#send('commit');
      return result;
    } catch (error) {
      await cleanUpAfterError(() => this.#send('rollback'));
      throw error;
    }
  }

  async #begin(): Promise<QueryResult> {
    try {
      return await this.#send(`begin; ${this.#setStatements('local')}`);
    } catch (error) {
      if (messageOf(error).includes('statement pooling')) throw new SharedSessionError('statement');
      throw error;
    }
  }

  #setStatements(scope: 'session' | 'local'): string {
    const { schema, timeoutMs } = this.#settings;
    return [
      `set ${scope} search_path = "${schema}"`,
      `set ${scope} statement_timeout = ${timeoutMs}`,
      `set ${scope} idle_in_transaction_session_timeout = ${IDLE_IN_TRANSACTION_MS}`,
    ].join('; ');
  }

  /** The server's limit covers neither a silent network nor a commit that waits for a standby. */
  #send(query: QueryConfig | string): Promise<QueryResult> {
    const { timeoutMs } = this.#settings;
    return new Promise((resolve, reject) => {
      let overdue: NodeJS.Immediate | undefined;
      const fail = (error: Error): void => {
        this.isBroken = true;
        reject(error);
      };
      const giveUp = (): void => {
        fail(new QueryTimeoutError(timeoutMs));
        this.close();
      };
      // If it was this process that stalled, the answer is read before an immediate runs.
      const timer = setTimeout(() => (overdue = setImmediate(giveUp)), timeoutMs + GRACE_MS);
      void this.#connection.client
        .query(query)
        .then(resolve, fail)
        .finally(() => {
          clearTimeout(timer);
          clearImmediate(overdue);
        });
    });
  }
}
