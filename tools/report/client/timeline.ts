/** The timeline, and what the pointer does on it. */
import { duration } from '../../../messages/narration/words';
import type { Band } from '../data';
import { Cursor } from './cursor';
import { button, fill, h, iconButton, withAttributes } from './dom';
import { type Lanes, lanesOf, roleOf } from './lanes';
import { redrawOnChange, type ShownRun, volumeName } from './run';
import { clamp, countBelow } from './search';
import { type BandRow, bandRowsOf, TimelineLayout } from './timeline-layout';
import { TimelinePainter } from './timeline-painter';

const [FEW_PROCESSES, MANY_PROCESSES] = [7, 300];
/** A press that moves less than this is a click, and a click this near a message chooses it. */
const SLOP_PIXELS = 5;
const SHORTEST_BAND_MICROS = 5000;

export class Timeline {
  readonly element: HTMLElement;
  private readonly canvas = withAttributes(h('canvas'), { role: 'img', 'aria-label': 'Timeline' });
  private readonly spanLength = h('span.span-length');
  private readonly bandRows: readonly BandRow[];
  private lanes: Lanes;

  constructor(private readonly run: ShownRun) {
    const { cursor, data, messages } = run;
    this.lanes = lanesOf(data, messages, FEW_PROCESSES);
    this.bandRows = bandRowsOf(run.bands);
    this.element = h(
      'section.card.timeline',
      h(
        'div.bar',
        h('h2', 'Timeline'),
        h('p.summary', 'Who is busy when. ◆ is a rolled-back write. Scroll to zoom.'),
        this.spanLength,
        this.squeezeButton(),
        this.processesButton(),
        iconButton('−', 'Zoom out', () => cursor.zoom(2)),
        iconButton('+', 'Zoom in', () => cursor.zoom(0.5)),
        button('tool', () => cursor.showWholeRun(), 'Whole run'),
      ),
      h('div.lanes', this.canvas),
    );
    const paint = (): void => this.paint();
    cursor.subscribe(paint);
    redrawOnChange(run, this.element, paint);
    this.canvas.addEventListener('wheel', (event) => this.turnWheel(event), { passive: false });
    this.canvas.addEventListener('pointerdown', (event) => this.press(event));
    this.canvas.addEventListener(
      'pointermove',
      (event) => (this.canvas.title = this.describe(event)),
    );
  }

  private squeezeButton(): HTMLElement | undefined {
    const { cursor } = this.run;
    if (cursor.squeezed.idle.length === 0) return undefined;
    const toggle = (): void => {
      cursor.toggleSqueezing();
      element.setAttribute('aria-pressed', String(Cursor.squeezesIdleTime));
    };
    const element = button('tool', toggle, 'Squeeze idle');
    return withAttributes(element, { 'aria-pressed': Cursor.squeezesIdleTime });
  }

  private processesButton(): HTMLElement | undefined {
    const { data, messages } = this.run;
    if (data.parties.filter((party) => roleOf(party) === 'process').length <= FEW_PROCESSES + 1)
      return undefined;
    let showsAll = false;
    const toggle = (): void => {
      showsAll = !showsAll;
      element.setAttribute('aria-pressed', String(showsAll));
      this.lanes = lanesOf(data, messages, showsAll ? MANY_PROCESSES : FEW_PROCESSES);
      this.paint();
    };
    const element = button('tool', toggle, 'All processes');
    return element;
  }

  private paint(): void {
    const { start, end } = this.run.cursor.span;
    fill(this.spanLength, duration(end - start));
    new TimelinePainter(this.canvas, this.run, this.lanes, this.layout).paint();
  }

  private get layout(): TimelineLayout {
    return new TimelineLayout(this.canvas.clientWidth, this.run.cursor, this.bandRows);
  }

  private timeAt(x: number): number {
    const { start, end } = this.run.cursor.span;
    return clamp(this.layout.timeAt(x), start, end);
  }

  private pan(pixels: number): void {
    const { start, end } = this.run.cursor.places;
    this.run.cursor.showPlaces(start + pixels * this.layout.perPixel, end - start);
  }

  private describe({ offsetX, offsetY }: PointerEvent): string {
    const band = this.layout.bandAt(offsetX, offsetY);
    if (!band) return '';
    const { kind, device, number = 0, name, startTime, endTime } = band;
    const volume = volumeName(this.run.data, device);
    const what = {
      pass: `fsck on ${volume}, pass ${number}: ${name}`,
      step: `Snapshot of ${volume}, step ${number}: ${name}`,
      gate: `The gate of ${volume} is closed`,
    }[kind];
    return endTime === undefined ? what : `${what} (${duration(endTime - startTime)})`;
  }

  private turnWheel(event: WheelEvent): void {
    // Over the names the wheel scrolls the lanes, as it would any list.
    if (event.offsetX < this.layout.left) return;
    event.preventDefault();
    const unit = event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 1 : 30;
    if (Math.abs(event.deltaX) > Math.abs(event.deltaY)) this.pan(event.deltaX * unit);
    else this.run.cursor.zoom(2 ** ((event.deltaY * unit) / 250), this.timeAt(event.offsetX));
  }

  /** Above the lanes a drag moves the cursor. Among them it pans. */
  private press(down: PointerEvent): void {
    if (down.button !== 0 || down.offsetX < this.layout.left) return;
    const { canvas } = this;
    const lane = this.layout.laneAt(down.offsetY);
    const released = new AbortController();
    let [lastX, isDrag] = [down.offsetX, false];
    const move = ({ offsetX }: PointerEvent): void => {
      isDrag ||= Math.abs(offsetX - down.offsetX) > SLOP_PIXELS;
      if (!isDrag) return;
      if (lane < 0) this.choose(offsetX, lane);
      else this.pan(lastX - offsetX);
      lastX = offsetX;
    };
    const release = (): void => {
      if (isDrag) return;
      const band = this.layout.bandAt(down.offsetX, down.offsetY);
      if (band) this.goTo(band);
      else this.choose(down.offsetX, lane);
    };
    canvas.setPointerCapture(down.pointerId);
    canvas.addEventListener('pointermove', move, { signal: released.signal });
    canvas.addEventListener('pointerup', release, { signal: released.signal });
    canvas.addEventListener('lostpointercapture', () => released.abort(), { once: true });
  }

  private goTo({ seq, startTime, endTime = this.run.cursor.wholeRun.end }: Band): void {
    const { cursor, messages } = this.run;
    const micros = Math.max(endTime - startTime, SHORTEST_BAND_MICROS);
    cursor.jumpTo(messages.indexAt(seq));
    cursor.show(startTime - micros, 3 * micros);
  }

  /** The lane's nearest message if it is near, or else the last message of any before `x`. */
  private choose(x: number, lane: number): void {
    const { cursor, messages } = this.run;
    const time = this.timeAt(x);
    const next = countBelow(messages.times, Math.floor(time) + 1);
    const indexes = lane < 0 ? [] : (this.lanes.lanes.at(lane)?.indexes ?? []);
    const place = countBelow(indexes, next);
    const { layout } = this;
    const distance = (index: number): number => Math.abs(layout.x(messages.times[index]) - x);
    const near = [...indexes.slice(Math.max(0, place - 1), place + 1)]
      .filter((index) => distance(index) <= SLOP_PIXELS)
      .sort((a, b) => distance(a) - distance(b));
    const { start, end } = cursor.span;
    cursor.moveTo(near.at(0) ?? next - 1);
    cursor.show(start, end - start);
  }
}
