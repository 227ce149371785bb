/** The button that makes a link to the run, and the dialog that shows it. */
import { button, fill, h, withAttributes } from '../../report/client/dom';
import { encodeRun } from './link';
import type { Session } from './session';
import { verbatim } from './widgets';

export function shareButton(session: Session): HTMLElement[] {
  const field = withAttributes(verbatim(h('textarea'), 'Link'), { readonly: '', rows: 5 });
  const note = h('p.muted');
  const copy = button('tool primary', copyLink, 'Copy');
  const dialog: HTMLDialogElement = h(
    'dialog.share',
    h('h2', 'A link to this run'),
    h('p', 'It holds the machine and all that you have done to it, and opens at this moment.'),
    field,
    note,
    h(
      'div.buttons',
      copy,
      button('tool', () => dialog.close(), 'Close'),
    ),
  );

  async function show(): Promise<void> {
    const recording = await session.connection.ask({ kind: 'record' });
    const fields = new URLSearchParams(session.lesson && { lesson: session.lesson.id });
    fields.set('run', await encodeRun(recording));
    field.value = new URL(`#${fields.toString()}`, location.href).href;
    const hasImage = Object.values(recording.setup.disks).some(
      (source) => !/^(new:|absent$)/.test(source),
    );
    fill(
      note,
      hasImage &&
        'The image is not in the link. Whoever opens it must drop the same file on the page. ',
      location.protocol === 'file:' &&
        'This page is a file on your computer. Put it on a web server for its links to work for others.',
    );
    fill(copy, 'Copy');
    dialog.showModal();
    field.select();
  }

  async function copyLink(): Promise<void> {
    try {
      await navigator.clipboard.writeText(field.value);
      fill(copy, 'Copied');
    } catch {
      field.select();
      fill(copy, 'Press Ctrl-C');
    }
  }

  return [button('tool', show, 'Share'), withAttributes(dialog, { 'aria-label': 'Share' })];
}
