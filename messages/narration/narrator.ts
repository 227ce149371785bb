/** Turns each event of a trace, in order, into what a person would say of it. */
import { printable } from '../../ufs/names';
import { asNumber, asText, type RecordedEvent } from './fields';
import { commandOf, outcomeOf } from './fsck-commands';
import { Names } from './names';
import { phraseOf } from './phrases';
import { RecentMap } from './recent';

/** A change that was left out of a write. */
export interface Rollback {
  /** Of the event that announced it. */
  readonly seq: number;
  readonly update: number;
  readonly what: string;
  readonly waitsFor: string;
  readonly rule: string;
  /** The `seq` of the message that reported the change. */
  readonly madeBy: number | null;
}

/** An event with its words, all of which are safe to print. */
export interface Entry {
  readonly event: RecordedEvent;
  /** An actor's address, or a process as `mkdir[4]`. */
  readonly sender: string;
  readonly receiver: string;
  readonly type: string;
  readonly text: string;
  /** For a `disk.write`, what soft updates left out of it; for a `softdep.rollback`, itself. */
  readonly rollbacks?: readonly Rollback[];
}

export class Narrator {
  readonly names = new Names();
  /** Of the writes that are being prepared, by device and offset. */
  private readonly rollbacks = new RecentMap<string, Rollback[]>(1024);
  /** The runs of fsck and fsck_ffs, by `seq`. */
  private readonly commands = new RecentMap<number, RecordedEvent>(1024);

  narrate(event: RecordedEvent): Entry {
    const { names } = this;
    names.learn(event);
    if (event.type === 'softdep.pending') {
      const volume = names.on(event.device);
      volume.updates.set(asNumber(event.update), volume.update(asText(event.what)));
    }
    const rollbacks = this.rollbacksOf(event);
    const suffix =
      rollbacks && event.type === 'disk.write' ? `, ${rollbacks.length} rolled back` : '';
    const text = safe(this.phraseOf(event) + suffix);
    if (event.type === 'softdep.done')
      names.on(event.device).updates.delete(asNumber(event.update));
    const [sender, receiver] = [safe(names.party(event.from)), safe(names.party(event.to))];
    return { event, sender, receiver, type: safe(event.type), text, rollbacks };
  }

  /** Lazily, so that `names` is never ahead of the entry in hand. */
  *narrateEach(events: Iterable<RecordedEvent>): Generator<Entry> {
    for (const event of events) yield this.narrate(event);
  }

  /** The reply to a check repeats the command, since a great deal comes between the two. */
  private phraseOf(event: RecordedEvent): string {
    if (commandOf(event) !== undefined) this.commands.set(event.seq, event);
    const request = event.type === 'reply' ? this.commands.get(event.cause ?? 0) : undefined;
    return request ? outcomeOf(request, event) : phraseOf(event, this.names);
  }

  private rollbacksOf(event: RecordedEvent): Rollback[] | undefined {
    switch (event.type) {
      case 'softdep.prepareWrite':
        this.rollbacks.delete(this.placeOf(event));
        return undefined;
      case 'softdep.rollback': {
        const volume = this.names.on(event.device);
        const rollback = {
          seq: event.seq,
          update: asNumber(event.update),
          what: printable(volume.update(asText(event.what))),
          waitsFor: printable(volume.update(asText(event.waitsFor))),
          rule: printable(asText(event.rule)),
          madeBy: typeof event.madeBy === 'number' ? event.madeBy : null,
        };
        const earlier = this.rollbacks.get(this.placeOf(event));
        if (earlier) earlier.push(rollback);
        else this.rollbacks.set(this.placeOf(event), [rollback]);
        return [rollback];
      }
      case 'disk.write': {
        const rollbacks = this.rollbacks.get(this.placeOf(event));
        this.rollbacks.delete(this.placeOf(event));
        return rollbacks;
      }
      case 'power':
        this.rollbacks.clear();
        return undefined;
      default:
        return undefined;
    }
  }

  private placeOf({ device, address, offset }: RecordedEvent): string {
    const bytes = asNumber(offset ?? asNumber(address) * this.names.on(device).fragmentBytes);
    return `${asText(device)} ${bytes}`;
  }
}

/** Nearly all text is plain ASCII, which is much quicker to recognise than to escape. */
function safe(text: string): string {
  return /^[ -~]*$/.test(text) ? text : printable(text);
}
