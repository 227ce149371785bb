/** Small charts in SVG: panels side by side under a title and a legend. Their text is this program's own. */
import { figure } from './text';

/** From the Okabe-Ito palette, which those who are colour-blind can tell apart. */
const COLOURS = ['#0072b2', '#d55e00', '#009e73'];
const INK = '#222';
const GRID = '#ddd';
const WIDTH = 760;
const MARGIN = 16;
const HEADER_HEIGHT = 76;
const ROW_HEIGHT = 20;
const TICKS = 4;

export interface Panel {
  readonly title: string;
  readonly height: number;
  /** Draws from the origin, to the right and down. */
  draw(width: number): string[];
}

type Attributes = Record<string, string | number>;

function element(name: string, attributes: Attributes, content?: string): string {
  const spelled = Object.entries(attributes)
    .map(([key, value]) => ` ${key}="${typeof value === 'number' ? +value.toFixed(1) : value}"`)
    .join('');
  return content === undefined ? `<${name}${spelled}/>` : `<${name}${spelled}>${content}</${name}>`;
}

/** `y` is the middle of the line. */
function text(x: number, y: number, content: string, anchor = 'start', more?: Attributes): string {
  return element('text', { x, y: y + 4, 'text-anchor': anchor, ...more }, content);
}

function gridLine(x1: number, y1: number, x2: number, y2: number, stroke = GRID): string {
  return element('line', { x1, y1, x2, y2, stroke });
}

/** `series` names each colour, in order. */
export function chart(title: string, series: readonly string[], panels: readonly Panel[]): string {
  const height = HEADER_HEIGHT + Math.max(...panels.map((panel) => panel.height)) + MARGIN;
  const step = (WIDTH - MARGIN) / panels.length;
  const legend = series.flatMap((name, index) => {
    const x = MARGIN + 170 * index;
    const swatch = element('rect', { x, y: 35, width: 10, height: 10, fill: COLOURS[index] });
    return [swatch, text(x + 15, 40, name)];
  });
  const drawn = panels.map((panel, index) => {
    const transform = `translate(${Math.round(MARGIN + index * step)} ${HEADER_HEIGHT})`;
    const heading = text(0, -12, panel.title, 'start', { 'font-weight': 'bold' });
    return element('g', { transform }, [heading, ...panel.draw(step - MARGIN)].join('\n'));
  });
  const parts = [
    element('title', {}, title),
    element('rect', { width: WIDTH, height, fill: 'white' }),
    text(MARGIN, 18, title, 'start', { 'font-size': 15, 'font-weight': 'bold' }),
    ...legend,
    ...drawn,
  ];
  const frame = { xmlns: 'http://www.w3.org/2000/svg', viewBox: `0 0 ${WIDTH} ${height}` };
  const style = { width: WIDTH, height, 'font-family': 'sans-serif', 'font-size': 12, fill: INK };
  return `${element('svg', { ...frame, ...style }, `\n${parts.join('\n')}\n`)}\n`;
}

export interface Group {
  readonly label: string;
  /** One for each series. */
  readonly values: readonly number[];
}

/** Horizontal bars from zero, each with its value. */
export function bars(title: string, groups: readonly Group[]): Panel {
  const [left, right] = [70, 44];
  const groupHeight = (groups[0].values.length + 0.5) * ROW_HEIGHT;
  const most = Math.max(...groups.flatMap(({ values }) => values));
  const draw = (width: number): string[] =>
    groups.flatMap(({ label, values }, group) => [
      text(0, group * groupHeight + (values.length * ROW_HEIGHT) / 2, label),
      ...values.flatMap((value, series) => {
        const y = group * groupHeight + series * ROW_HEIGHT;
        const length = Math.max((value / most) * (width - left - right), 1);
        const bar = { x: left, y: y + 2, width: length, height: ROW_HEIGHT - 4 };
        return [
          element('rect', { ...bar, fill: COLOURS[series] }),
          text(left + length + 4, y + ROW_HEIGHT / 2, figure(value)),
        ];
      }),
    ]);
  return { title, height: groups.length * groupHeight, draw };
}

/** Dots on a logarithmic axis, with the band from `1 / tolerance` to `tolerance` shaded. */
export function ratios(title: string, groups: readonly Group[], tolerance: number): Panel {
  const [left, right] = [270, 20];
  const plotHeight = groups.length * ROW_HEIGHT * 1.5;
  const powers = [1 / tolerance, tolerance, ...groups.flatMap(({ values }) => values)].map(
    Math.log2,
  );
  const [lowest, highest] = [Math.floor(Math.min(...powers)), Math.ceil(Math.max(...powers))];
  const draw = (width: number): string[] => {
    const xOf = (ratio: number): number =>
      left + ((Math.log2(ratio) - lowest) / (highest - lowest)) * (width - left - right);
    const band = { x: xOf(1 / tolerance), width: xOf(tolerance) - xOf(1 / tolerance) };
    const axis = range(lowest, highest).flatMap((power) => {
      const x = xOf(2 ** power);
      const label = power < 0 ? `1/${2 ** -power}` : String(2 ** power);
      const line = gridLine(x, 0, x, plotHeight, power === 0 ? INK : GRID);
      return [line, text(x, plotHeight + 12, label, 'middle')];
    });
    const dots = groups.flatMap(({ label, values }, group) => {
      const y = ((group + 0.5) / groups.length) * plotHeight;
      const dot = (ratio: number, series: number): string => {
        const cy = y + 8 * series - 4 * (values.length - 1);
        return element('circle', { cx: xOf(ratio), cy, r: 5, fill: COLOURS[series] });
      };
      return [text(0, y, label), ...values.map(dot)];
    });
    return [element('rect', { ...band, height: plotHeight, fill: '#e8f1e4' }), ...axis, ...dots];
  };
  return { title, height: plotHeight + ROW_HEIGHT, draw };
}

/** One line for each series, over the same `xs`, which start at zero. */
export function lines(
  title: string,
  xName: string,
  xs: readonly number[],
  series: readonly (readonly number[])[],
): Panel {
  const [left, right, top, bottom] = [32, 12, 8, 188];
  const values = [0, ...series.flat()];
  const step = roundStep((Math.max(...values) - Math.min(...values)) / TICKS || 1);
  const ticks = range(
    Math.floor(Math.min(...values) / step),
    Math.ceil(Math.max(...values) / step),
  );
  const yOf = (value: number): number =>
    bottom - ((value / step - ticks[0]) / Math.max(ticks.length - 1, 1)) * (bottom - top);
  const draw = (width: number): string[] => {
    const xOf = (x: number): number => left + (x / Math.max(...xs, 1)) * (width - left - right);
    const grid = ticks.flatMap((tick) => {
      const y = yOf(tick * step);
      return [gridLine(left, y, width - right, y), text(left - 6, y, figure(tick * step), 'end')];
    });
    const curves = series.flatMap((ys, index) => {
      const colour = COLOURS[index];
      const dots = ys.map((y, at) => ({ cx: xOf(xs[at]), cy: yOf(y), r: 3, fill: colour }));
      const points = dots.map(({ cx, cy }) => `${cx.toFixed(1)},${cy.toFixed(1)}`).join(' ');
      const line = element('polyline', { points, fill: 'none', stroke: colour, 'stroke-width': 2 });
      return [line, ...dots.map((dot) => element('circle', dot))];
    });
    const labels = xs.map((x) => text(xOf(x), bottom + 12, String(x), 'middle'));
    return [...grid, ...curves, ...labels, text((left + width) / 2, bottom + 30, xName, 'middle')];
  };
  return { title, height: bottom + 32, draw };
}

/** The least of 1, 2, 5, 10 and so on, up or down, that is at least `step`. */
function roundStep(step: number): number {
  const decade = 10 ** Math.floor(Math.log10(step));
  return decade * ([1, 2, 5].find((multiple) => multiple * decade >= step) ?? 10);
}

function range(first: number, last: number): number[] {
  return Array.from({ length: last - first + 1 }, (_, index) => first + index);
}
