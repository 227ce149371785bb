/** The console, with what is still to come dimmed. */
import { button, fill, h, reveal } from '../dom';
import { type ShownRun, seconds, type View } from '../run';
import { lazily, unpack } from '../unpack';

export function consoleView({ data, cursor, messages }: ShownRun): View {
  const element = h('div.console.scrolls');
  const load = lazily(() => unpack(data.console));
  return {
    title: 'Console',
    summary: 'What the machine printed. Lines after the cursor are dimmed; choose one to go to it.',
    element,
    async render() {
      const lines = await load();
      if (element.childElementCount === 0) {
        const rows = lines.map(({ seq, time, kind, text }) =>
          button(
            `line ${kind}`,
            () => cursor.moveTo(messages.indexAt(seq)),
            h('time', seconds(time, 3)),
            h('span', text),
          ),
        );
        fill(element, rows.length > 0 ? rows : h('p.empty', 'Nothing was printed.'));
      }
      const current = element.children.item(lines.findLastIndex(({ seq }) => seq <= cursor.seq));
      lines.forEach(({ seq }, at) =>
        element.children[at].classList.toggle('future', seq > cursor.seq),
      );
      element.querySelector('[aria-current]')?.removeAttribute('aria-current');
      current?.setAttribute('aria-current', 'true');
      reveal(element, current);
    },
  };
}
