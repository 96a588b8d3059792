import Sqlite from 'better-sqlite3';
import { messageOf } from '../../protocol/parsed.ts';

/** The driver, once its compiled part has loaded. Its own error for that names no remedy. */
export function loadSqlite(): typeof Sqlite {
  try {
    new Sqlite(':memory:').close();
    return Sqlite;
  } catch (cause) {
    const [reason = ''] = messageOf(cause).split(/\.? Tried:|\n/);
    throw new Error(
      `better-sqlite3 is not built for this Node.js (${reason}); where dmp is installed, run \`npm approve-scripts better-sqlite3\` if npm holds back install scripts, and then \`npm rebuild better-sqlite3 --ignore-scripts=false\``,
      { cause },
    );
  }
}
