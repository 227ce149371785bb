/** The power switch, and the controls of time: run, pause, step, and the slider that goes back. */
import { plural } from '../../../messages/narration/words';
import { button, fill, h, withAttributes } from '../../report/client/dom';
import { seconds, stateName } from '../../report/client/run';
import type { Pace, Status, Stride } from '../protocol';
import type { Connection } from './connection';

const PACES: Record<Pace, string> = {
  onDemand: 'Time passes in commands',
  realTime: 'Real time',
  slowMotion: 'Slow motion',
};

export class Controls {
  readonly element: HTMLElement;
  private readonly state = h('span.state');
  private readonly power = button('power', () => this.flip(), h('span.rocker'), h('b', 'Power'));
  private readonly run = button('tool run', () =>
    this.connection.tell({ kind: 'pause', isPaused: !this.status?.isPaused }),
  );
  private readonly slider = withAttributes(h('input'), {
    type: 'range',
    min: 1,
    'aria-label': 'Go back or forward in the run',
  });
  private readonly clock = h('span.clock');
  private status: Status | undefined;
  private isSliding = false;

  constructor(private readonly connection: Connection) {
    const { slider } = this;
    withAttributes(this.power, { role: 'switch', 'aria-checked': false });
    slider.addEventListener('input', () => (this.isSliding = true));
    slider.addEventListener('blur', () => (this.isSliding = false));
    slider.addEventListener('change', () => {
      this.isSliding = false;
      connection.tell({ kind: 'goTo', seq: slider.valueAsNumber });
    });
    this.element = withAttributes(
      h(
        'section.card.transport',
        h('div.group', this.power, this.state),
        h('div.group', this.run, this.paceChoice()),
        this.stepper('message', 'message'),
        this.stepper('write', 'disk write'),
        slider,
        this.clock,
      ),
      { 'aria-label': 'Controls' },
    );
    connection.onUpdate(({ status }) => this.show(status));
  }

  private flip(): void {
    this.connection.act(this.status?.isOn ? { kind: 'cut' } : { kind: 'line', text: 'boot' });
  }

  private paceChoice(): HTMLElement {
    const options = Object.entries(PACES).map(([value, text]) =>
      withAttributes(h('option', text), { value }),
    );
    const select = withAttributes(h('select', options), { 'aria-label': 'Pace' });
    select.addEventListener('change', () =>
      this.connection.tell({ kind: 'pace', pace: select.value as Pace }),
    );
    return select;
  }

  private stepper(stride: Stride, name: string): HTMLElement {
    const step = (sign: string, way: string, by: 1 | -1): HTMLElement =>
      withAttributes(
        button('tool icon', () => this.connection.tell({ kind: 'step', stride, by }), sign),
        {
          title: `${way} ${name}`,
          'aria-label': `${way} ${name}`,
        },
      );
    return h('div.group', step('‹', 'Previous', -1), h('span', name), step('›', 'Next', 1));
  }

  private show(status: Status): void {
    const { isOn, isPaused, state, seq, lastSeq, micros, writes } = (this.status = status);
    this.power.setAttribute('aria-checked', String(isOn));
    this.state.textContent = stateName(isOn && state === 'idle' ? 'multiuser' : state);
    // A label that is replaced between a press and its release would lose the click.
    if (this.run.dataset.paused !== String(isPaused))
      this.run.textContent = isPaused ? 'Run' : 'Pause';
    this.run.dataset.paused = String(isPaused);
    if (!this.isSliding) Object.assign(this.slider, { max: lastSeq, value: seq });
    fill(this.clock, h('b', seconds(micros, 3)), ` #${seq}, ${plural(writes, 'write')}`);
  }
}
