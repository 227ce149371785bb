/**
 * Files named `PREFIX.PID`, which mean something only while that process lives. A run can be
 * killed at any moment, so what it leaves behind must never stand in the way of the next.
 */
import { readdirSync, readFileSync, rmSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { hostCode } from './errors';

export function claimPath(prefix: string, pid = process.pid): string {
  return `${prefix}.${pid}`;
}

/** Removes the claims of processes that have ended, and returns the ids of the other claimants. */
export function sweepClaims(prefix: string): number[] {
  const [directory, start] = [dirname(prefix), `${basename(prefix)}.`];
  const living: number[] = [];
  for (const name of readdirSync(directory)) {
    if (!name.startsWith(start) || !/^[1-9]\d{0,8}$/.test(name.slice(start.length))) continue;
    const pid = Number(name.slice(start.length));
    if (!isAlive(pid)) removeIfOurs(join(directory, name));
    else if (pid !== process.pid) living.push(pid);
  }
  return living;
}

function isAlive(pid: number): boolean {
  try {
    process.kill(pid, 0);
  } catch (error) {
    return hostCode(error) === 'EPERM';
  }
  try {
    // A process that has died takes signals until its parent reaps it. Linux tells them apart.
    return !/\) Z [^)]*$/.test(readFileSync(`/proc/${pid}/stat`, 'latin1'));
  } catch {
    return true;
  }
}

function removeIfOurs(path: string): void {
  try {
    rmSync(path, { force: true });
  } catch {
    // Another user's. It is ignored just as well where it lies.
  }
}
