/** Lays a statechart out and draws it, from its states and arrows alone. */
import {
  type EdgeLabel,
  Graph,
  type GraphLabel,
  layout,
  type NodeLabel,
  type Point,
} from '@dagrejs/dagre';
import type { Chart, ChartEdge, ChartState } from '../../data';
import { svg } from '../dom';
import { stateName } from '../run';

const [NAME_FONT, SMALL_FONT] = ['600 12px', '10px'];
const LINE = 11;
const ruler = document.createElement('canvas').getContext('2d');

interface DrawingStyle {
  /** Each state's description is written in it. */
  readonly isDescribed: boolean;
  /** The events that every state takes are drawn, from a box of their own. */
  readonly showsAnyState?: boolean;
}

export class ChartDrawing {
  readonly element: SVGElement;
  private readonly states = new Map<string, SVGElement>();

  private readonly chart: Chart;

  constructor(
    chart: Chart,
    private readonly style: DrawingStyle,
  ) {
    this.chart = style.showsAnyState ? withAnyState(chart) : chart;
    const graph = this.layOut();
    const { width = 0, height = 0 } = graph.graph();
    this.element = svg(
      'svg',
      {
        viewBox: `0 0 ${width} ${height}`,
        width,
        role: 'img',
        'aria-label': chart.id,
        class: 'chart',
      },
      this.chart.states.map((state) => this.drawState(state, graph.node(state.name))),
      graph.edges().map((edge) => drawEdge(graph.edge(edge))),
    );
    this.element.style.setProperty('--width', `${width}px`);
  }

  /** Lights a state and those that it is inside. */
  light(name: string | undefined): void {
    const lit = new Set<string>();
    for (let at = name; at !== undefined; at = this.stateNamed(at)?.parent) lit.add(at);
    for (const [state, element] of this.states) element.classList.toggle('lit', lit.has(state));
    this.bringIntoSight(this.states.get(name ?? ''));
  }

  /** On a narrow screen the drawing scrolls sideways in its frame. */
  private bringIntoSight(state: Element | undefined): void {
    const frame = this.element.parentElement;
    if (!state || !frame) return;
    const [outer, inner] = [frame.getBoundingClientRect(), state.getBoundingClientRect()];
    if (inner.left >= outer.left && inner.right <= outer.right) return;
    frame.scrollLeft += (inner.left + inner.right - outer.left - outer.right) / 2;
  }

  private stateNamed(name: string): ChartState | undefined {
    return this.chart.states.find((state) => state.name === name);
  }

  private layOut(): Graph<GraphLabel, NodeLabel, EdgeLabel> {
    const graph = new Graph<GraphLabel, NodeLabel, EdgeLabel>({ compound: true, multigraph: true });
    graph.setGraph({
      rankdir: 'LR',
      nodesep: this.style.showsAnyState ? 12 : 30,
      edgesep: this.style.showsAnyState ? 8 : 18,
      ranksep: this.style.showsAnyState ? 70 : 18,
      marginx: 4,
      marginy: 4,
    });
    for (const { name, parent, description = '' } of this.chart.states) {
      const small = this.style.isDescribed ? description : '';
      const width = Math.max(widthOf(stateName(name), NAME_FONT), widthOf(small, SMALL_FONT)) + 18;
      graph.setNode(name, { width, height: small === '' ? 26 : 38 });
      if (parent !== undefined) graph.setParent(name, parent);
    }
    this.chart.edges
      .flatMap((edge) => this.betweenLeaves(edge))
      .forEach(({ from = '', to, label }, at) => {
        const lines = linesOf(label);
        const width = Math.max(...lines.map((line) => widthOf(line, SMALL_FONT)));
        graph.setEdge(
          from,
          to,
          { label, width, height: lines.length * LINE, labelpos: 'c' },
          String(at),
        );
      });
    layout(graph);
    return graph;
  }

  /** The layout cannot join a state that has children, so its arrows go to or from them. */
  private betweenLeaves(edge: ChartEdge): ChartEdge[] {
    const { states, edges } = this.chart;
    // The layout draws a loop badly, so those are left to the words beside the drawing.
    if (edge.from === undefined || edge.from === edge.to) return [];
    const inner = this.stateNamed(edge.to)?.initial;
    if (inner !== undefined) return this.betweenLeaves({ ...edge, to: inner });
    const children = states.filter(({ parent }) => parent === edge.from);
    if (children.length === 0) return [edge];
    return children
      .filter(({ name }) => !edges.some(({ from, label }) => from === name && label === edge.label))
      .flatMap(({ name }) => this.betweenLeaves({ ...edge, from: name }));
  }

  private drawState(
    { name, description, initial }: ChartState,
    { x = 0, y = 0, width, height }: NodeLabel,
  ): SVGElement {
    const [left, top] = [x - width / 2, y - height / 2];
    const small = this.style.isDescribed ? description : undefined;
    const place =
      initial === undefined ? { x, y: y + (small ? -3 : 4) } : { x: left + 8, y: top + 14 };
    const element = svg(
      'g',
      { class: initial === undefined ? 'state' : 'state compound', 'data-state': name },
      svg('title', {}, description ?? name),
      svg('rect', { x: left, y: top, width, height, rx: 7 }),
      svg('text', place, stateName(name)),
      small && svg('text', { x, y: y + 11, class: 'small' }, small),
    );
    this.states.set(name, element);
    return element;
  }
}

function withAnyState(chart: Chart): Chart {
  const name = 'anyState';
  const edges = chart.edges.map((edge) => ({ ...edge, from: edge.from ?? name }));
  return { ...chart, states: [{ name }, ...chart.states], edges };
}

function widthOf(text: string, font: string): number {
  if (!ruler) return 0;
  ruler.font = `${font} ${getComputedStyle(document.body).fontFamily}`;
  return ruler.measureText(text).width;
}

function linesOf(label: string): string[] {
  return label.split(/(?<=,) | (?=\[)/);
}

function drawEdge({ points = [], x = 0, y = 0, label }: EdgeLabel): SVGElement {
  const lines = linesOf(String(label));
  const [before, tip] = points.slice(-2);
  const degrees = (Math.atan2(tip.y - before.y, tip.x - before.x) * 180) / Math.PI;
  return svg(
    'g',
    { class: 'edge' },
    svg('path', { d: curveThrough(points) }),
    svg('path', {
      d: 'M0 0l-7 -3v6z',
      class: 'tip',
      transform: `translate(${tip.x} ${tip.y}) rotate(${degrees})`,
    }),
    lines.map((line, at) =>
      svg('text', { x, y: y + 3 + (at - (lines.length - 1) / 2) * LINE }, line),
    ),
  );
}

/** Rounds off each corner of a line. */
function curveThrough(points: readonly Point[]): string {
  const middle = (a: Point, b: Point): string => `${(a.x + b.x) / 2} ${(a.y + b.y) / 2}`;
  const [first, last] = [points[0], points[points.length - 1]];
  const bends = points
    .slice(1, -1)
    .map((point, at) => `Q${point.x} ${point.y} ${middle(point, points[at + 2])}`);
  return `M${first.x} ${first.y}L${middle(first, points[1])}${bends.join('')}L${last.x} ${last.y}`;
}
