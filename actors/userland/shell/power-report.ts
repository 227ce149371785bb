/** What `crash` and `boot` say of themselves. */
import { duration, listed, plural } from '../../../messages/narration/words';
import type { Machine } from './machine';

const NAMES_SHOWN = 3;

/** Call it just before the power is cut, while the kernel can still say what it holds. */
export function describeCrash(machine: Machine): string[] {
  const kernel = machine.kernel();
  const cut = `power cut at ${duration(machine.micros)}`;
  const { buffers, bytes } = kernel.connect('buffer-cache').countUnwritten({});
  if (buffers === 0) return [`${cut}; the cache held nothing unwritten`];
  const lines = [
    `${cut}; ${plural(buffers, 'unwritten buffer')} (${Math.ceil(bytes / 1024)} KB) lost with the cache`,
  ];
  for (const { device } of machine.devices) {
    const updates = kernel.connect('soft-updates').listUpdates({ device });
    const names = updates
      .filter(({ isName }) => isName)
      .map(({ what }) => what.replace(/ in directory \d+$/, ''));
    const shown = names.slice(0, NAMES_SHOWN);
    if (shown.length === 0) continue;
    const others = updates.length - shown.length;
    if (others > 0) shown.push(plural(others, 'other update'));
    lines.push(`${device} never got ${listed(shown)}`);
  }
  return lines;
}

export function describeBoot(machine: Machine, micros: number): string[] {
  if (machine.isSingleUser) return [`stopped in single-user mode after ${duration(micros)}`];
  const owed = machine.isChecking
    ? '; a background check is to come, and `waitfsck` waits for it'
    : '';
  return [`multiuser after ${duration(micros)}${owed}`];
}
