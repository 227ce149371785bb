/** The actors, with each message as a dot that moves from its sender to its receiver. */
import { button, fill, h, svg } from '../../report/client/dom';
import type { Hop, Status, Update } from '../protocol';
import { type Actor, boxOf, castOf } from './actors';
import type { Connection } from './connection';
import { prose } from './widgets';

const FLIGHT_MS = 380;
/** Messages that come in one update set off this far apart, so that their order can be seen. */
const GAP_MS = 45;
const MAX_DOTS = 32;

export class Picture {
  readonly element: HTMLElement;
  private readonly stage = h('div.stage');
  private readonly dots = h('div.dots');
  private readonly latestWire = svg('line', { class: 'latest' });
  private readonly caption = h('div.caption');
  private readonly boxes = new Map<string, HTMLElement>();
  private actors = new Map<string, Actor>();
  private drawnDisks: string | undefined;
  private chosen: string | undefined;
  private latest: Hop | undefined;

  constructor(private readonly connection: Connection) {
    this.element = h('div.picture', this.stage, this.caption);
    connection.onUpdate((update) => this.show(update));
  }

  private show({ status, hops, clears }: Update): void {
    if (this.drawnDisks !== status.disks.join()) this.draw(status);
    this.stage.classList.toggle('off', !status.isOn);
    for (const [address, box] of this.boxes)
      box.classList.toggle('dead', status.dead.includes(address));
    if (clears) fill(this.dots);
    else this.launch(hops);
    if (hops.length === 0 && !clears) return;
    this.latest = hops.at(-1);
    this.markLatest();
    if (this.chosen === undefined) this.describe();
  }

  private draw({ disks }: Status): void {
    const { actors, wires } = castOf(disks);
    [this.actors, this.drawnDisks, this.chosen] = [actors, disks.join(), undefined];
    this.boxes.clear();
    for (const [address, actor] of actors) {
      const box = button(`actor ${address.split(':')[0]}`, () => this.choose(address), actor.name);
      box.setAttribute('aria-pressed', 'false');
      Object.assign(box.style, placeOf(actor));
      this.boxes.set(address, box);
    }
    const lines = wires.map(([from, to]) => this.stretch(svg('line', {}), from, to));
    fill(this.stage, svg('svg', { 'aria-hidden': 'true' }, lines, this.latestWire), this.dots, [
      ...this.boxes.values(),
    ]);
  }

  private stretch(line: SVGElement, from: string, to: string): SVGElement {
    const ends = [this.actors.get(from), this.actors.get(to)];
    ends.forEach((actor, at) => {
      const { x = 0, y = 0 } = (ends.includes(undefined) ? undefined : actor) ?? {};
      line.setAttribute(`x${at + 1}`, `${x}%`);
      line.setAttribute(`y${at + 1}`, `${y}%`);
    });
    return line;
  }

  private launch(hops: readonly Hop[]): void {
    if (this.element.hidden || matchMedia('(prefers-reduced-motion: reduce)').matches) return;
    const room = MAX_DOTS - this.dots.childElementCount;
    hops.slice(hops.length - Math.min(room, hops.length)).forEach((hop, at) => {
      const [from, to] = [hop.from, hop.to].map((address) => this.actors.get(boxOf(address)));
      if (!from || !to || from === to) return;
      const dot = h(hop.type === 'disk.write' ? 'i.dot.write' : 'i.dot');
      const frames = [from, to].map((actor) => ({ ...placeOf(actor), opacity: 1 }));
      this.dots.append(dot);
      dot.animate(frames, { duration: FLIGHT_MS, delay: at * GAP_MS }).onfinish = () =>
        dot.remove();
    });
  }

  private markLatest(): void {
    const [from, to] = [this.latest?.from, this.latest?.to].map((address = '') => boxOf(address));
    this.stretch(this.latestWire, from, to);
    for (const [address, box] of this.boxes) {
      box.classList.toggle('sender', address === from);
      box.classList.toggle('receiver', address === to);
    }
  }

  private choose(address: string | undefined): void {
    this.chosen = address === this.chosen ? undefined : address;
    for (const [own, box] of this.boxes)
      box.setAttribute('aria-pressed', String(own === this.chosen));
    this.describe();
  }

  /** The chosen actor, or else the latest message. */
  private describe(): void {
    const { chosen = '', latest } = this;
    const actor = this.actors.get(chosen);
    if (actor) {
      const kill = (): void => {
        this.choose(undefined);
        this.connection.act({ kind: 'kill', actor: chosen });
      };
      const text = h('p', h('b', actor.name), ' ', prose(`${actor.job} ${actor.death ?? ''}`));
      fill(this.caption, text, actor.death !== undefined && button('tool danger', kill, 'Kill it'));
    } else if (latest) {
      const { seq, sender, receiver, type, text } = latest;
      const way = sender === receiver ? sender : `${sender} → ${receiver}`;
      const message = h('p', h('span.muted', `#${seq} ${way} `), h('b', type), ` ${text}`);
      fill(this.caption, message, h('span.muted.invitation', 'Choose one to meet or kill.'));
    }
  }
}

function placeOf({ x, y }: Actor): { left: string; top: string } {
  return { left: `${x}%`, top: `${y}%` };
}
