/** Draws one frame of the timeline. Its cost depends on the pixels, and hardly on the messages. */
import { count, duration } from '../../../messages/narration/words';
import { prepare } from './dom';
import type { Lane, Lanes } from './lanes';
import { NONE } from './messages';
import { type ShownRun, stateName, volumeName } from './run';
import { clamp, countBelow } from './search';
import { SIGNS } from './story';
import { themeColours } from './theme';
import { ROW, STATE_TOP, STORY_TOP, type TimelineLayout } from './timeline-layout';

const FONT = '10.5px system-ui, "Liberation Sans", sans-serif';
const CALL_ALPHA = 42;
const MIN_CAPTION_PIXELS = 24;
const TICK_PIXELS = 110;
const BAND_COLOURS = { pass: 'check-soft', step: 'snapshot-soft', gate: 'gate-soft' } as const;

export class TimelinePainter {
  private readonly context: CanvasRenderingContext2D;
  private readonly colour = themeColours();
  private readonly height: number;
  /** The first message of each column of pixels, and the one after the last. */
  private readonly columns: number[] = [];

  constructor(
    canvas: HTMLCanvasElement,
    private readonly run: ShownRun,
    private readonly lanes: Lanes,
    private readonly layout: TimelineLayout,
  ) {
    this.height = layout.topOfLane(lanes.lanes.length) + 2;
    this.context = prepare(canvas, canvas.clientWidth, this.height);
    for (let x = layout.left; x <= layout.right + 1; x++) {
      this.columns.push(countBelow(run.messages.times, layout.timeAt(x), this.columns.at(-1)));
    }
  }

  paint(): void {
    const { context } = this;
    context.font = FONT;
    context.textBaseline = 'middle';
    this.names();
    this.idleTime();
    this.axis();
    this.bands();
    this.bootStates();
    this.activity();
    this.heldWrites();
    this.gaps();
    this.chapters();
    this.cursor();
  }

  private x(time: number): number {
    return this.layout.x(time);
  }

  private isInSight(x: number): boolean {
    return x >= this.layout.left - 0.5 && x <= this.layout.right + 0.5;
  }

  /** Clipped to the lanes' width. Returns what is left of it. */
  private box(
    colour: string,
    from: number,
    until: number,
    top: number,
    height: number,
  ): [number, number] {
    const [left, right] = [
      Math.max(from, this.layout.left),
      Math.min(until, this.layout.right + 1),
    ];
    this.context.fillStyle = this.colour(colour);
    if (right > left) this.context.fillRect(left, top, right - left, height);
    return [left, right];
  }

  private text(colour: string, text: string, x: number, y: number, align: CanvasTextAlign): void {
    this.context.fillStyle = this.colour(colour);
    this.context.textAlign = align;
    this.context.fillText(text, x, y, align === 'right' ? this.layout.left - 12 : undefined);
  }

  /** Returns whether there was room for it. */
  private caption(text: string, [left, right]: [number, number], y: number): boolean {
    const fits = right - left >= 9 && this.context.measureText(text).width <= right - left - 3;
    if (fits) this.text('ink', text, (left + right) / 2, y, 'center');
    return fits;
  }

  private names(): void {
    this.text('muted', 'story', this.layout.left - 10, STORY_TOP + 7, 'right');
    this.text('muted', 'boot state', this.layout.left - 10, STATE_TOP + 8, 'right');
    this.lanes.lanes.forEach(({ name, group }, number) => {
      const top = this.layout.topOfLane(number);
      if (group !== this.lanes.lanes[number - 1]?.group)
        this.box('line', this.layout.left, this.layout.right, top, 1);
      const shown = this.layout.isNarrow ? name.replace(/, boot \d+$|-manager$/, '') : name;
      this.text(group, shown, this.layout.left - 10, top + ROW / 2 + 1, 'right');
    });
  }

  /** Round times, wherever the machine is busy. A busy stretch too short for any has its start. */
  private axis(): void {
    const { layout, context } = this;
    const { span, scale } = this.run.cursor;
    const wanted = Math.max(1, TICK_PIXELS * layout.perPixel);
    const power = 10 ** Math.floor(Math.log10(wanted));
    const step = power * ([1, 2, 5].find((multiple) => multiple * power >= wanted) ?? 10);
    const digits = Math.max(0, 6 - Math.floor(Math.log10(step)));
    const idle = scale.idle.filter(({ start, end }) => end > span.start && start < span.end);
    const edges = [span.start, ...idle.flatMap(({ start, end }) => [start, end]), span.end];
    let taken = -Infinity;
    for (let at = 0; at < edges.length; at += 2) {
      const round = Math.ceil(edges[at] / step) * step;
      const first = round > edges[at + 1] && at > 0 ? edges[at] : round;
      for (let time = first; time <= edges[at + 1]; time += step) {
        const [x, label] = [Math.round(this.x(time)), `${(time / 1e6).toFixed(digits)} s`];
        const half = context.measureText(label).width / 2;
        if (x - half < taken + 8 || x + half > layout.right + 10) continue;
        taken = x + half;
        this.box('faint', x, x + 1, layout.lanesTop, this.height);
        this.text('muted', label, x, 8, 'center');
      }
    }
  }

  private idleTime(): void {
    const { context, height, layout } = this;
    for (const { start, end } of this.run.cursor.scale.idle) {
      const [left, right] = this.box(
        'page',
        this.x(start) + 2,
        this.x(end) - 1,
        layout.lanesTop,
        height,
      );
      if (right - left < 14) continue;
      context.save();
      context.translate((left + right) / 2, (layout.lanesTop + height) / 2);
      context.rotate(-Math.PI / 2);
      this.text('muted', `${duration(end - start)} idle`, 0, 0, 'center');
      context.restore();
    }
  }

  private bands(): void {
    const { layout } = this;
    layout.bandRows.forEach(({ name, bands }, row) => {
      const top = layout.topOfBands(row);
      this.text('muted', name, layout.left - 10, top + ROW / 2, 'right');
      for (const band of bands) {
        const [left, right] = layout.edgesOf(band);
        if (right < layout.left || left > layout.right) continue;
        const box = this.box(
          BAND_COLOURS[band.kind],
          left,
          Math.max(right - 1, left + 2),
          top,
          ROW - 1,
        );
        // While the gate is closed, every lane is affected.
        if (band.kind === 'gate') this.box('gate-faint', ...box, layout.lanesTop, this.height);
        const volume = volumeName(this.run.data, band.device);
        const short = band.number === undefined ? volume : String(band.number);
        const captions =
          band.number === undefined
            ? [short]
            : [`${short} ${band.name}, on ${volume}`, `${short} ${band.name}`, short];
        captions.some((text) => this.caption(text, box, top + ROW / 2));
      }
    });
  }

  private bootStates(): void {
    const { data, messages } = this.run;
    const moves = data.moves.filter(({ machine }) => machine === 'boot');
    const places = moves.map(({ seq }) => this.x(messages.times[messages.indexAt(seq)]));
    moves.forEach(({ state = '' }, at) => {
      if (state === 'off') return;
      const until = places.at(at + 1) ?? this.layout.right;
      const colour = /check|repair/i.test(state) ? 'check-soft' : 'faint';
      const box = this.box(colour, places[at], Math.max(until - 1, places[at] + 1), STATE_TOP, 15);
      this.caption(state === 'idle' ? 'multiuser' : stateName(state), box, STATE_TOP + 8);
    });
  }

  /** Thousands of marks are drawn far sooner as one line of pixels for each lane, stretched. */
  private activity(): void {
    const { context, columns } = this;
    const { lanes } = this.lanes;
    const width = columns.length - 1;
    const image = new ImageData(width, lanes.length);
    const calls = lanes.map((lane, number) => {
      const [alphas, row] = [new Uint8Array(width), image.data.subarray(4 * width * number)];
      const longCalls = this.shadeCalls(lane, alphas);
      this.shadeMessages(lane, alphas);
      const rgb = (this.colour(lane.group).match(/\w\w/g) ?? []).map((hex) => parseInt(hex, 16));
      alphas.forEach((alpha, x) => {
        for (let channel = 0; channel < 3; channel++) row[4 * x + channel] = rgb[channel];
        row[4 * x + 3] = alpha;
      });
      return longCalls;
    });
    const lines = new OffscreenCanvas(width, lanes.length);
    lines.getContext('2d')?.putImageData(image, 0, 0);
    context.imageSmoothingEnabled = false;
    calls.forEach((longCalls, number) => {
      const top = this.layout.topOfLane(number);
      context.drawImage(lines, 0, number, width, 1, this.layout.left, top + 3, width, ROW - 4);
      for (const { type, box } of longCalls) this.caption(type, box, top + ROW / 2 + 1);
    });
  }

  /** The more messages a column has, the darker it is. */
  private shadeMessages({ indexes }: Lane, alphas: Uint8Array): void {
    const { columns } = this;
    let place = countBelow(indexes, columns[0]);
    for (let x = 0; x < alphas.length; x++) {
      if (!(indexes[place] < columns[x + 1])) continue;
      const next = countBelow(indexes, columns[x + 1], place);
      alphas[x] = Math.min(240, 110 + 18 * Math.log2(next - place));
      place = next;
    }
  }

  /** Returns those of a process's calls that are wide enough to be named. */
  private shadeCalls(
    { busyFrom, busyUntil, group }: Lane,
    alphas: Uint8Array,
  ): { type: string; box: [number, number] }[] {
    const { columns } = this;
    const { messages, data } = this.run;
    const column = (index: number): number =>
      clamp(Math.round(this.x(messages.times[index]) - this.layout.left), 0, alphas.length);
    const longCalls = [];
    for (let at = countBelow(busyUntil, columns[0]); busyFrom[at] < columns[alphas.length];) {
      const [from, until] = [column(busyFrom[at]), column(busyUntil[at])];
      alphas.fill(CALL_ALPHA, from, until);
      if (group === 'process' && until - from >= MIN_CAPTION_PIXELS) {
        const box: [number, number] = [this.layout.left + from, this.layout.left + until];
        longCalls.push({ type: data.types[messages.types[busyFrom[at]]].name, box });
      }
      at = countBelow(busyUntil, columns.at(until + 1) ?? Infinity, at + 1);
    }
    return longCalls;
  }

  private heldWrites(): void {
    const { heldWrites, messages } = this.run;
    const drawn = new Map<string, number>();
    for (const { time, seq, device } of heldWrites) {
      const x = this.x(time);
      if (!this.isInSight(x) || x - (drawn.get(device) ?? 0) < 9) continue;
      drawn.set(device, x);
      const index = messages.indexOf(seq);
      if (index === NONE) continue;
      this.text(
        'rollback',
        SIGNS.rollback,
        x,
        this.layout.topOfLane(this.lanes.laneOf[messages.to[index]]) + ROW / 2 + 1,
        'center',
      );
    }
  }

  private gaps(): void {
    const { context, height } = this;
    for (const gap of this.run.data.gaps) {
      const box = this.box(
        'faint',
        this.x(gap.startTime),
        this.x(gap.endTime),
        this.layout.lanesTop,
        height,
      );
      for (let y = this.layout.lanesTop; y < height; y += 6) this.box('line', ...box, y, 1);
      context.save();
      context.font = `bold ${FONT}`;
      this.caption(`${count(gap.count)} events`, box, (this.layout.lanesTop + height) / 2);
      context.restore();
    }
  }

  /** Where signs would overlap, a crash's wins, and then the earliest. */
  private chapters(): void {
    const { story } = this.run.data;
    const taken: number[] = [];
    for (const { kind, startTime } of [...story.filter(({ kind }) => kind === 'crash'), ...story]) {
      const x = this.x(startTime);
      if (!this.isInSight(x) || taken.some((other) => Math.abs(other - x) < 10)) continue;
      taken.push(x);
      if (kind === 'crash') this.box(kind, x - 1, x + 1, STATE_TOP, this.height);
      this.text(kind, SIGNS[kind], x, STORY_TOP + 7, 'center');
    }
  }

  private cursor(): void {
    const { cursor, messages } = this.run;
    const { context } = this;
    const x = Math.round(this.x(cursor.time));
    if (!this.isInSight(x)) return;
    this.box('ink', x, x + 1, STATE_TOP - 2, this.height);
    context.fill(new Path2D(`M${x - 4.5} ${STATE_TOP - 3}h10l-5 6z`));
    for (const party of [messages.from[cursor.index], messages.to[cursor.index]]) {
      context.beginPath();
      context.arc(
        x + 0.5,
        this.layout.topOfLane(this.lanes.laneOf[party]) + ROW / 2 + 1,
        3,
        0,
        2 * Math.PI,
      );
      context.fill();
    }
  }
}
