import { existsSync } from 'node:fs';
import { homedir } from 'node:os';

/** A program that ./unpack-package has unpacked, or else the machine's own, and how to run it. */
export function unpacked(debianPackage: string, name: string) {
  const cache = process.env.XDG_CACHE_HOME || `${homedir()}/.cache`;
  const folder = `${cache}/dmp-operator/${debianPackage}`;
  return {
    program: existsSync(folder) ? `${folder}/${name}` : name,
    env: { PATH: process.env.PATH, LD_LIBRARY_PATH: folder },
  };
}
