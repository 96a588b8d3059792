// A released migration never changes. A new one must leave the previous release able to run,
// or else raise `min_release` in dmp_meta.
import type { Knex } from 'knex';

type Step = (database: Knex) => Promise<void>;

/** In SQLite only an `integer` key is the row id, which keeps a log's rows in order on disk. */
function positionType(database: Knex): string {
  return (database.client as Knex.Client).dialect === 'postgresql' ? 'bigint' : 'integer';
}

const STEPS: Record<string, Step> = {
  '001-seen': async (database) => {
    await database.schema.createTable('dmp_seen', (table) => {
      table.text('public_key').notNullable();
      table.text('endpoint').notNullable();
      table.text('wires').notNullable();
      table.bigInteger('first_seen').notNullable();
      table.bigInteger('received_at').notNullable();
      table.bigInteger('answered_at').notNullable();
      table.primary(['public_key', 'endpoint']);
    });
  },

  '002-records': async (database) => {
    await database.schema.createTable('dmp_records', (table) => {
      table.specificType('position', positionType(database)).primary();
      table.text('name').notNullable();
      table.text('hash').notNullable();
      table.text('value');
      table.bigInteger('expires_at').notNullable();
      table.bigInteger('keep_until').notNullable().index();
      table.bigInteger('clock').notNullable();
      table.text('origin').notNullable();
      table.text('writer').notNullable();
      table.unique(['name', 'hash']);
    });
  },

  '003-credentials': async (database) => {
    await database.schema.createTable('dmp_credentials', (table) => {
      table.specificType('position', positionType(database)).primary();
      table.text('id').notNullable().unique();
      table.text('body').notNullable();
      table.bigInteger('keep_until').notNullable();
    });
  },

  '004-seen-revision': async (database) => {
    await database.schema.alterTable('dmp_seen', (table) => {
      table.bigInteger('revision').notNullable().defaultTo(0).index();
    });
  },

  '005-dht': async (database) => {
    await database.schema.createTable('dmp_dht_values', (table) => {
      table.text('key').notNullable();
      table.text('type').notNullable();
      table.text('signer').notNullable();
      table.text('payload').notNullable();
      table.bigInteger('issued_at').notNullable();
      table.bigInteger('expires_at').notNullable();
      table.text('source').notNullable();
      table.primary(['key', 'type', 'signer']);
      table.index(['expires_at', 'source']);
    });
    await database.schema.createTable('dmp_dht_contacts', (table) => {
      table.text('node_id').primary();
      table.text('address').notNullable();
      table.bigInteger('saved_at').notNullable();
    });
    await database.schema.createTable('dmp_dht_pins', (table) => {
      table.text('cid').primary();
      table.text('name').notNullable();
      table.text('hash').notNullable();
    });
  },

  '006-trust': async (database) => {
    await database.schema.alterTable('dmp_seen', (table) => {
      table.text('descriptor');
    });
    await database.schema.createTable('dmp_attestations', (table) => {
      table.text('peer').primary();
      table.text('verdict').notNullable();
    });
  },

  // Names come in random order, so this index cost each write a page on disk of its own.
  '007-records-by-position': async (database) => {
    await database.schema.alterTable('dmp_records', (table) => {
      table.dropUnique(['name', 'hash']);
    });
  },

  // The same goes for peers' keys.
  '008-peers-by-position': async (database) => {
    await database.schema.createTable('dmp_peers', (table) => {
      table.specificType('position', positionType(database)).primary();
      table.text('public_key').notNullable();
      table.text('endpoint').notNullable();
      table.text('wires').notNullable();
      table.text('descriptor');
      table.bigInteger('first_seen').notNullable();
      table.bigInteger('received_at').notNullable();
      table.bigInteger('answered_at').notNullable();
    });
    await database.raw(
      `insert into dmp_peers
       select row_number() over (order by first_seen),
         public_key, endpoint, wires, descriptor, first_seen, received_at, answered_at
       from dmp_seen`,
    );
    await database.schema.dropTable('dmp_seen');
  },

  // It is null in the rows that release 0.1.0 writes.
  '009-fingerprints': async (database) => {
    for (const name of ['dmp_records', 'dmp_credentials']) {
      await database.schema.alterTable(name, (table) => {
        table.bigInteger('fingerprint');
      });
    }
  },
};

export const migrationSource: Knex.MigrationSource<[string, Step]> = {
  getMigrations: () => Promise.resolve(Object.entries(STEPS)),
  getMigrationName: ([name]) => name,
  getMigration: ([name, up]) =>
    Promise.resolve({
      up,
      down: () => Promise.reject(new Error(`migration ${name} cannot be undone`)),
    }),
};
