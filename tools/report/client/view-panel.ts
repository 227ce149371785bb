/** The tabs of a run's views, and the view that is chosen. */
import type { ViewName } from '../data';
import { button, fill, h, latestOnly, withAttributes } from './dom';
import { redrawOnChange, type ShownRun, type View } from './run';
import { consoleView } from './views/console';
import { Inspector } from './views/inspector';
import { lossesView } from './views/losses';
import { SequenceView } from './views/sequence';
import { SnapshotsView } from './views/snapshots';
import { statechartsView } from './views/statecharts';
import { UpdatesView } from './views/updates';
import { volumesView } from './views/volumes';

const VIEWS: Record<ViewName, (run: ShownRun) => View> = {
  volumes: volumesView,
  updates: (run) => new UpdatesView(run),
  messages: (run) => new SequenceView(run),
  statecharts: statechartsView,
  console: consoleView,
  losses: lossesView,
  snapshots: (run) => new SnapshotsView(run),
};
export const VIEW_NAMES = Object.keys(VIEWS) as ViewName[];
/** A view that follows the span waits for a pause in the zooming. */
const SPAN_DELAY_MS = 120;

export class ViewPanel {
  readonly element = h('section.card.views');
  readonly render = latestOnly(() => this.renderNow());
  private readonly views: Map<ViewName, View>;
  private readonly tabs: Map<ViewName, HTMLElement>;
  private readonly summary = h('p.summary');
  private readonly body = withAttributes(h('div.view-body'), { role: 'tabpanel' });
  private readonly inspector: Inspector;
  private shown: View | undefined;
  private spanTimer = 0;

  constructor(private readonly run: ShownRun) {
    const { cursor } = run;
    this.inspector = new Inspector(run);
    this.views = new Map(VIEW_NAMES.map((name) => [name, VIEWS[name](run)]));
    this.tabs = new Map(
      [...this.views].map(([name, { title }]) => [
        name,
        button('tab', () => cursor.open(name), title),
      ]),
    );
    const tabs = withAttributes(h('nav.tabs', [...this.tabs.values()]), { role: 'tablist' });
    fill(this.element, tabs, this.summary, this.body);
    const render = (): void => void this.render();
    cursor.subscribe((changes) => {
      clearTimeout(this.spanTimer);
      if (changes.has('moment') || changes.has('view')) render();
      else if (this.shown?.followsSpan) this.spanTimer = setTimeout(render, SPAN_DELAY_MS);
    });
    redrawOnChange(run, this.body, render);
  }

  search(): void {
    this.run.cursor.open('messages');
    this.mount();
    this.body.querySelector<HTMLElement>('input[type=search]')?.focus();
  }

  private mount(): View | undefined {
    const { cursor } = this.run;
    const view = this.views.get(cursor.view);
    if (view && view !== this.shown) {
      this.shown = view;
      for (const [name, tab] of this.tabs)
        withAttributes(tab, { role: 'tab', 'aria-selected': name === cursor.view });
      fill(this.summary, view.summary);
      fill(this.body, view.element, view.inspects && this.inspector.element);
    }
    return view;
  }

  private async renderNow(): Promise<void> {
    const view = this.mount();
    await Promise.all([view?.render(), view?.inspects && this.inspector.render()]);
  }
}
