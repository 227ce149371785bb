/** The life of each soft update, and the writes that some were left out of. */
import { printable } from '../../ufs/names';
import { asNumber, asText } from '../../messages/narration/fields';
import type { Names } from '../../messages/narration/names';
import type { Entry } from '../../messages/narration/narrator';
import type { Gap, HeldChange, HeldWrite, PendingUpdate } from './data';
import { gapAround } from './message-log';

export class UpdateLog {
  updates: PendingUpdate[] = [];
  held: { write: HeldWrite; changes: HeldChange[] }[] = [];
  private readonly pending = new Map<string, PendingUpdate>();

  constructor(private readonly names: Names) {}

  /** As the page counts them: without those that only stand for others. */
  get pendingUpdates(): number {
    return [...this.pending.values()].filter(({ kind }) => kind !== 'join').length;
  }

  add(entry: Entry): void {
    const { event } = entry;
    switch (event.type) {
      case 'softdep.pending':
        this.begin(entry);
        break;
      case 'softdep.depends': {
        const on = this.pending.get(keyOf(event.device, event.on))?.since;
        const needs = this.pending.get(keyOf(event.device, event.update))?.needs;
        if (on !== undefined) needs?.push({ on, rule: printable(asText(event.rule)) });
        break;
      }
      case 'softdep.done':
        this.end(keyOf(event.device, event.update), event.seq, false);
        break;
      case 'disk.write':
        this.noteWrite(entry);
        break;
      case 'softdep.detach':
      case 'power':
        for (const key of this.pending.keys()) {
          const isEnded = event.type === 'power' || key.startsWith(`${asText(event.device)} `);
          if (isEnded) this.end(key, event.seq, true);
        }
    }
  }

  /** Forgets what no message that is kept can show. */
  summarise(gaps: readonly Gap[]): void {
    this.held = this.held.filter(({ write }) => !gapAround(gaps, write.seq));
    this.updates = this.updates.filter(
      ({ since, until = Infinity }) => until > (gapAround(gaps, since)?.lastSeq ?? 0),
    );
  }

  private begin({ event }: Entry): void {
    const what = printable(this.names.on(event.device).update(asText(event.what)));
    const unbuffered = what.endsWith('and the way to it') ? 'join' : 'work';
    const update: PendingUpdate = {
      since: event.seq,
      device: printable(asText(event.device)),
      what,
      kind: event.address === undefined ? unbuffered : 'change',
      needs: [],
    };
    this.updates.push(update);
    this.pending.set(keyOf(event.device, event.update), update);
  }

  private end(key: string, seq: number, isLost: boolean): void {
    const update = this.pending.get(key);
    if (!update) return;
    this.pending.delete(key);
    update.until = seq;
    if (isLost) update.isLost = true;
  }

  private noteWrite({ event, rollbacks }: Entry): void {
    if (!rollbacks) return;
    const { seq, time, device, kind, owner } = event;
    const buffer = printable(this.names.on(device).contents(asText(kind), asNumber(owner)));
    this.held.push({
      write: { seq, time, device: printable(asText(device)), buffer, changes: rollbacks.length },
      changes: rollbacks.map(({ what, waitsFor, rule, madeBy, update }) => ({
        what,
        waitsFor,
        rule,
        madeBy,
        update: this.pending.get(keyOf(device, update))?.since,
      })),
    });
  }
}

function keyOf(device: unknown, update: unknown): string {
  return `${asText(device)} ${asNumber(update)}`;
}
