/**
 * One writer for each image. The lock goes by the file's identity, so every name for it is covered.
 * A run makes its claim and then looks for others', so two can never both go ahead.
 */
import { closeSync, existsSync, openSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { InputError } from '../../messages/host-errors';
import { claimPath, sweepClaims } from './claims';
import { hostCode, onHostFile } from './errors';

/** Not TMPDIR where there is a choice: two runs must look in one place, whoever started them. */
const LOCK_DIRECTORY = existsSync('/tmp') ? '/tmp' : tmpdir();
const held = new Set<string>();
process.on('exit', () => held.forEach((claim) => rmSync(claim, { force: true })));

/** Returns the function that unlocks. */
export function lockImage(path: string, identity: string): () => void {
  const prefix = join(LOCK_DIRECTORY, `bgfsck-lock-${identity}`);
  const claim = claimPath(prefix);
  if (held.has(claim)) throw new InputError(`${path}: already open for writing`);
  onHostFile(claim, () => {
    try {
      closeSync(openSync(claim, 'wx'));
    } catch (error) {
      // An earlier process with this id left it, or there is no room for it. A full disk must not
      // stop a rescue, so the run then goes on without a claim, and still respects those of others.
      if (!['EEXIST', 'ENOSPC', 'EDQUOT'].includes(hostCode(error) ?? '')) throw error;
    }
  });
  const unlock = (): void => {
    held.delete(claim);
    rmSync(claim, { force: true });
  };
  held.add(claim);
  const other = sweepClaims(prefix).at(0);
  if (other === undefined) return unlock;
  unlock();
  throw new InputError(`${path}: in use: locked by another run (process ${other})`);
}
