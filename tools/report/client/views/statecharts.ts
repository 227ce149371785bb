/** The boot's statechart and each mount's, with the state at the cursor lit. */
import { button, fill, h } from '../dom';
import { type ShownRun, stateName, type View, volumeName } from '../run';
import { ChartDrawing } from './chart-drawing';

export function statechartsView(run: ShownRun): View {
  const element = h('div.statecharts.scrolls');
  let parts: Part[] | undefined;
  return {
    title: 'Statecharts',
    summary:
      'The machines that decide, with the present state lit: one for each mount’s gate, which closes for a snapshot, and one for the boot.',
    element,
    render() {
      if (!parts) {
        const devices = new Set(run.data.moves.map(({ device }) => device).filter(Boolean));
        const [boot, gates] = [bootPart(run), [...devices].map((device) => gatePart(run, device))];
        fill(
          element,
          h(
            'div.gates',
            gates.map((gate) => gate.element),
          ),
          boot.element,
        );
        parts = [boot, ...gates];
      }
      for (const part of parts) part.update();
    },
  };
}

interface Part {
  readonly element: HTMLElement;
  update(): void;
}

function stateAt({ data, cursor }: ShownRun, device: string): string | undefined {
  return data.moves.findLast((move) => move.device === device && move.seq <= cursor.seq)?.state;
}

function bootPart(run: ShownRun): Part {
  const chart = run.data.charts.boot;
  const drawing = new ChartDrawing(chart, true);
  const anywhere = chart.edges
    .filter(({ from }) => from === undefined)
    .map(({ label, to }) => `From any state, ${label} leads to ${stateName(to)}.`);
  return {
    element: h(
      'section.boot-chart',
      h('div.bar', h('h3', 'Boot'), h('span.muted', anywhere.join(' '))),
      drawing.element,
    ),
    update: () => drawing.light(stateAt(run, '') ?? chart.initial),
  };
}

function gatePart(run: ShownRun, device: string): Part {
  const { data, cursor, messages } = run;
  const chart = data.charts.mountSuspend;
  const drawing = new ChartDrawing(chart, false);
  const [meaning, queue] = [h('span.muted'), h('p.waiting')];
  return {
    element: h(
      'section.gate',
      h('div.bar', h('h3', `Gate of ${volumeName(data, device)}`), meaning),
      drawing.element,
      queue,
    ),
    update() {
      const state = stateAt(run, device);
      drawing.light(state);
      fill(meaning, chart.states.find(({ name }) => name === state)?.description ?? 'Not mounted.');
      const waiters = data.waits
        .filter(
          (wait) =>
            wait.device === device &&
            wait.since <= cursor.seq &&
            cursor.seq < (wait.until ?? Infinity),
        )
        .map(({ process, call, since }) =>
          button(
            'waiter',
            () => cursor.jumpTo(messages.indexAt(since), 'messages'),
            `${process} in ${call}`,
          ),
        );
      fill(
        queue,
        h('span.muted', waiters.length > 0 ? 'Waiting: ' : 'Nobody is waiting.'),
        waiters,
      );
    },
  };
}
