/**
 * The folders that this process serves through FUSE. A blocking call on one would wait for an answer
 * from the very thread that made it, and not even SIGKILL ends that wait.
 */
import { readlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { decodeText, encodeText } from '../../ufs/names';

/** Real paths. */
export const ownMounts = new Set<string>();

const MAX_SYMBOLIC_LINKS = 40;

/** Follows the path a name at a time, so as to stop before it touches such a folder. */
export function leadsIntoOwnMount(path: string): boolean {
  if (ownMounts.size === 0) return false;
  const ahead = (path.startsWith('/') ? path : `${process.cwd()}/${path}`).split('/').reverse();
  let here = '/';
  for (let links = 0; ahead.length > 0 && links <= MAX_SYMBOLIC_LINKS;) {
    here = join(here, ahead.pop() ?? '');
    if (ownMounts.has(here)) return true;
    const target = linkTarget(here);
    if (target === undefined) continue;
    links++;
    here = target.startsWith('/') ? '/' : dirname(here);
    ahead.push(...target.split('/').reverse());
  }
  return false;
}

function linkTarget(path: string): string | undefined {
  try {
    return decodeText(readlinkSync(Buffer.from(encodeText(path)), 'buffer'));
  } catch {
    return undefined;
  }
}
