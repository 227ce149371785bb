/** What a user has been shown of one run. The machine itself may be up to a beat further on. */
import type { Entry } from '../../../messages/narration/narrator';
import { isRoutine } from '../../../messages/narration/routine';
import type { Completion, Hop, Output, Stride, Update } from '../protocol';
import type { Happening } from './live-run';

/** One update carries at most this much. A terminal keeps no more than that anyway. */
const MAX_OUTPUTS = 2000;
const MAX_OUTPUT_CHARACTERS = 2 ** 16;
const MAX_HOPS = 32;

export class Screen {
  seq = 0;
  micros = 0;
  isOn = false;
  state = 'off';
  /** Undefined while a command runs. */
  prompt: string | undefined;
  readonly dead = new Set<string>();
  /** The `seq` of each place at which a step has stopped, or would have. */
  readonly stops: Record<Stride, number[]> = { message: [], write: [] };
  /** When there was last a message worth stopping at. */
  private activeMicros = 0;
  private isFresh = true;
  private output: Output[] = [];
  private entries: Entry[] = [];
  private completion: Completion | undefined;

  get quietMicros(): number {
    return this.micros - this.activeMicros;
  }

  noteActivity(): void {
    this.activeMicros = this.micros;
  }

  moveClockTo(micros: number): void {
    this.micros = Math.max(this.micros, micros);
  }

  show(happening: Happening): void {
    if ('entry' in happening) this.showEntry(happening.entry);
    else if ('output' in happening) keepLatest(this.output, happening.output, MAX_OUTPUTS);
    else if ('prompt' in happening) this.prompt = happening.prompt;
    else this.completion = happening.completion;
  }

  /** What is new since this was last called. */
  takeNews(): Omit<Update, 'status'> {
    const { isFresh, output, entries, completion } = this;
    [this.isFresh, this.output, this.entries, this.completion] = [false, [], [], undefined];
    return {
      clears: isFresh,
      output: latestText(output),
      hops: entries.slice(-MAX_HOPS).map(hopOf),
      // One from before the machine was built again is not for the line that is being typed now.
      completion: isFresh ? undefined : completion,
    };
  }

  private showEntry(entry: Entry): void {
    const { event } = entry;
    this.seq = event.seq;
    this.moveClockTo(event.time);
    if (event.type === 'power') {
      this.isOn = event.state === 'on';
      if (this.isOn) this.dead.clear();
      else this.state = 'off';
    }
    if (event.type === 'transition' && event.machine === 'boot') this.state = String(event.state);
    if (event.type === 'actor.died' && !/^(process|fsck)/.test(String(event.actor)))
      this.dead.add(String(event.actor));
    if (event.type === 'actor.restarted') this.dead.delete(String(event.actor));
    if (event.type === 'disk.written') this.stops.write.push(event.seq);
    if (isRoutine(event.type) || event.type === 'console.shown') return;
    this.stops.message.push(event.seq);
    this.noteActivity();
    keepLatest(this.entries, entry, MAX_HOPS);
  }
}

/** Keeps at least the last `count`, without moving the list for each new item. */
function keepLatest<Item>(list: Item[], item: Item, count: number): void {
  if (list.push(item) >= 2 * count) list.splice(0, count);
}

/** The end of the text, in as few pieces as it can be. */
function latestText(output: readonly Output[]): Output[] {
  let room = MAX_OUTPUT_CHARACTERS;
  const kept: { kind: Output['kind']; text: string }[] = [];
  for (const { kind, text } of output.toReversed()) {
    if (room <= 0) break;
    const later = kept.at(-1);
    if (later?.kind === kind && kind !== 'typed') later.text = text.slice(-room) + later.text;
    else kept.push({ kind, text: text.slice(-room) });
    room -= text.length;
  }
  return kept.reverse();
}

function hopOf({ event: { seq, from, to }, sender, receiver, type, text }: Entry): Hop {
  return { seq, from, to, sender, receiver, type, text };
}
