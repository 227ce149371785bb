/** `trace on`: the trace as readable lines on the console, while the machine runs. */
import type { Subscription } from 'rxjs';
import { type Filter, matches } from '../../../messages/narration/filter';
import { lineOf } from '../../../messages/narration/line';
import { type Entry, Narrator } from '../../../messages/narration/narrator';
import { Highlights } from '../../../messages/narration/highlights';
import type { MountStatus } from '../../../messages/system-calls';
import { UsageError } from './arguments';
import type { Machine } from './machine';

const INODE_BYTES = { 1: 128, 2: 256 };

interface Choice extends Filter {
  readonly showsAll: boolean;
}

export class LiveTrace {
  private subscription: Subscription | undefined;

  constructor(private readonly machine: Machine) {}

  /** Obeys the command's arguments. Throws `UsageError`, and then changes nothing. */
  set(
    [word, ...flags]: readonly string[],
    listMounts: () => readonly MountStatus[] | undefined,
  ): void {
    if (word !== 'on' && word !== 'off') throw new UsageError('say on or off');
    const choice = parseChoice(flags);
    this.subscription?.unsubscribe();
    if (word === 'off') return;
    const { machine } = this;
    const narrator = new Narrator();
    if (machine.powered) this.introduce(narrator, listMounts());
    const highlights = new Highlights(narrator.names);
    this.subscription = machine.trace.subscribe((event) => {
      const entry = narrator.narrate(event);
      // A type that was asked for by name is wanted, routine or not.
      const isWanted = highlights.includes(entry) || choice.showsAll || choice.types.length > 0;
      if (!isWanted || event.type === 'console.shown' || !matches(choice, entry)) return;
      machine.printUntraced(lineOf(choice.showsAll ? entry : this.shortened(entry)));
    });
  }

  /** Tells the narrator what it would have learnt if it had followed the trace since the boot. */
  private introduce({ names }: Narrator, mounts: readonly MountStatus[] | undefined): void {
    if (!mounts) return;
    const kernel = this.machine.kernel();
    for (const { pid, name } of kernel.scheduler.processes.values()) names.noteProcess(pid, name);
    for (const { device, mountPoint, version, blockBytes, fragmentBytes } of mounts) {
      const volume = names.on(device);
      volume.mountPoint = mountPoint;
      volume.noteGeometry({ fragmentBytes, inodesPerBlock: blockBytes / INODE_BYTES[version] });
      for (const { update, what } of kernel.connect('soft-updates').listUpdates({ device })) {
        volume.updates.set(update, volume.update(what));
      }
    }
  }

  /** Leaves out the cause, which is seldom among the lines shown, and the device if there is only one. */
  private shortened(entry: Entry): Entry {
    const { devices } = this.machine;
    const text =
      devices.length === 1 ? entry.text.replace(` on ${devices[0].device}`, '') : entry.text;
    return { ...entry, text, event: { ...entry.event, cause: null } };
  }
}

function parseChoice(flags: readonly string[]): Choice {
  const choice = { showsAll: false, actors: [] as string[], types: [] as string[] };
  const words = flags.flatMap((word) => /^(--\w+)=(.*)$/s.exec(word)?.slice(1) ?? word);
  for (let flag = words.shift(); flag !== undefined; flag = words.shift()) {
    if (flag === '--all') {
      choice.showsAll = true;
      continue;
    }
    if (flag !== '--actor' && flag !== '--type') throw new UsageError(`illegal option ${flag}`);
    const values = words.shift()?.split(',').filter(Boolean) ?? [];
    if (values.length === 0) throw new UsageError(`${flag} needs a value`);
    choice[flag === '--actor' ? 'actors' : 'types'].push(...values);
  }
  return choice;
}
