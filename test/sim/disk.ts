// A member's SQLite file, read and tampered with behind the product's back.
import Sqlite from 'better-sqlite3';
import { existsSync, rmSync } from 'node:fs';

const TABLES = ['dmp_meta', 'dmp_records', 'dmp_credentials'];

export type Snapshot = Record<string, object[]>;

export class Disk {
  constructor(readonly path: string) {}

  /** Gives undefined if there is no store yet. */
  use<T>(work: (database: Sqlite.Database) => T) {
    if (!existsSync(this.path)) return undefined;
    const database = new Sqlite(this.path);
    try {
      return database.transaction(work)(database);
    } finally {
      database.close();
    }
  }

  snapshot(): Snapshot | undefined {
    return this.use((database) =>
      Object.fromEntries(
        TABLES.map((table) => [table, database.prepare(`select * from ${table}`).all()]),
      ),
    );
  }

  /** Works under a running node too, as a failover to an older copy does. */
  replaceWith(snapshot: Snapshot) {
    this.use((database) => {
      for (const [table, rows] of Object.entries(snapshot)) {
        database.exec(`delete from ${table}`);
        for (const row of rows) {
          const columns = Object.keys(row);
          const values = columns.map((column) => `@${column}`);
          database.prepare(`insert into ${table} (${columns}) values (${values})`).run(row);
        }
      }
    });
  }

  wipe() {
    for (const suffix of ['', '-wal', '-shm']) rmSync(this.path + suffix, { force: true });
  }
}
