/** Every statechart of the run, with its state at the cursor lit. */
import type { Chart, Move } from '../../data';
import { button, fill, focusable, h } from '../dom';
import { type ShownRun, stateName, type View, volumeName } from '../run';
import { ChartDrawing } from './chart-drawing';

export function statechartsView(run: ShownRun): View {
  const element = h('div.statecharts.scrolls');
  let parts: Part[] | undefined;
  return {
    title: 'Statecharts',
    summary:
      'The machines that decide, with the present state lit: each mount’s gate, the boot, each volume’s check, and the supervisor.',
    element,
    render() {
      if (!parts) {
        const { boot, volumeCheck, mountSuspend, supervisor } = run.data.charts;
        const gates = devicesOf(run, mountSuspend).map((device) => gatePart(run, device));
        const others = [
          wholePart(run, boot, 'Boot', () => 'off'),
          checksPart(run, devicesOf(run, volumeCheck)),
          wholePart(run, supervisor, 'Supervisor', () => (isOn(run) ? 'watching' : undefined)),
        ];
        fill(element, h('div.gates', gates.map(elementOf)), others.map(elementOf));
        parts = [...gates, ...others];
      }
      for (const part of parts) part.update();
    },
  };
}

interface Part {
  readonly element: HTMLElement;
  update(): void;
}

function elementOf({ element }: Part): HTMLElement {
  return element;
}

function devicesOf({ data }: ShownRun, { id }: Chart): string[] {
  return [...new Set(data.moves.filter((move) => move.machine === id).map(({ device }) => device))];
}

/** The moves of one chart from its latest start up to the cursor. None if it is not running. */
function movesSoFar({ data, cursor }: ShownRun, { id }: Chart, device = ''): Move[] {
  const moves = data.moves.filter(
    (move) => move.machine === id && move.device === device && move.seq <= cursor.seq,
  );
  return moves.slice(moves.findLastIndex(({ state }) => state === undefined) + 1);
}

function isOn(run: ShownRun): boolean {
  return (movesSoFar(run, run.data.charts.boot).at(-1)?.state ?? 'off') !== 'off';
}

/** A chart of which the machine has one. Until it has moved, it is in `firstState`. */
function wholePart(
  run: ShownRun,
  chart: Chart,
  title: string,
  firstState: () => string | undefined,
): Part {
  const drawing = new ChartDrawing(chart, { isDescribed: true });
  const undrawn = chart.edges.flatMap(({ from, to, label }) => {
    if (from === undefined) return `From any state, ${label} leads to ${stateName(to)}.`;
    return from === to && label.includes('/') ? `While ${stateName(to)}: ${label}.` : [];
  });
  return {
    element: h(
      `section.${chart.id}-chart`,
      h('div.bar', h('h3', title), h('span.muted', undrawn.join(' '))),
      focusable(h('div.chart-frame', drawing.element)),
    ),
    update: () => drawing.light(movesSoFar(run, chart).at(-1)?.state ?? firstState()),
  };
}

/** The way that each volume's chart has gone, and one drawing, which shows the chosen volume's. */
function checksPart(run: ShownRun, devices: readonly string[]): Part {
  const { data, cursor, messages } = run;
  const chart = data.charts.volumeCheck;
  // Nearly every arrow is the end of fsck_ffs, so the guard alone says more.
  const edges = chart.edges.map((edge) => ({
    ...edge,
    label: edge.label.replace(/EXITED \[(\w+)]/g, '$1').replace('EXITED', 'otherwise'),
  }));
  const drawing = new ChartDrawing({ ...chart, edges }, { isDescribed: true, showsAnyState: true });
  const rows = h('div');
  let chosen = devices.at(0);

  function rowOf(device: string): HTMLElement {
    const moves = movesSoFar(run, chart, device);
    const choose = (): void => {
      chosen = device;
      update();
    };
    const name = button('tool', choose, volumeName(data, device));
    name.setAttribute('aria-pressed', String(device === chosen));
    const steps = moves.map(({ state = '', seq }) =>
      button('step', () => cursor.jumpTo(messages.indexAt(seq), 'statecharts'), stateName(state)),
    );
    const reason = moves.findLast((move) => move.reason)?.reason;
    const note =
      moves.length === 0 ? 'fsck has not come to it.' : reason && `Foreground, because ${reason}.`;
    return h('p.check-path', name, steps, h('span.muted', note ?? ''));
  }

  function update(): void {
    fill(rows, devices.map(rowOf));
    drawing.light(movesSoFar(run, chart, chosen).at(-1)?.state);
  }

  const hint = devices.length > 0 ? 'Choose a volume to see its chart.' : 'None is in this trace.';
  const heading = h('div.bar', h('h3', 'Volume checks'), h('span.muted', hint));
  return {
    element: h(
      'section.volume-checks',
      heading,
      rows,
      focusable(h('div.chart-frame', drawing.element)),
    ),
    update,
  };
}

function gatePart(run: ShownRun, device: string): Part {
  const { data, cursor, messages } = run;
  const chart = data.charts.mountSuspend;
  const drawing = new ChartDrawing(chart, { isDescribed: false });
  const [meaning, queue] = [h('span.muted'), h('p.waiting')];
  return {
    element: h(
      'section.gate',
      h('div.bar', h('h3', `Gate of ${volumeName(data, device)}`), meaning),
      drawing.element,
      queue,
    ),
    update() {
      const state = movesSoFar(run, chart, device).at(-1)?.state;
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
