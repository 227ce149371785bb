/** The bar at the top of either kind of page, and the keys that work anywhere on it. */
import { button, type Child, fill, h, iconButton, withAttributes } from './dom';
import { toggleTheme } from './theme';

export interface Shortcut {
  /** As `KeyboardEvent.key` has them. `run` is told which, by its place in this list. */
  readonly keys: readonly string[];
  readonly does: string;
  run(choice: number): unknown;
}

const KEY_SIGNS: Record<string, string> = { ArrowLeft: '←', ArrowRight: '→' };
const COPIED_MS = 1500;

export function header(
  title: string,
  middle: Child,
  ownShortcuts: readonly Shortcut[],
  beforeCopy: () => void,
): HTMLElement {
  const help = h('dialog');
  const shortcuts: Shortcut[] = [
    ...ownShortcuts,
    { keys: ['t'], does: 'Light or dark', run: toggleTheme },
    { keys: ['?'], does: 'This list', run: () => help.showModal() },
  ];
  const rows = shortcuts.map(({ keys, does }) =>
    h(
      'tr',
      h(
        'td',
        keys.map((key) => h('kbd', KEY_SIGNS[key] ?? key)),
      ),
      h('td', does),
    ),
  );
  fill(
    help,
    h('h2', 'Keys'),
    h('table', rows),
    button('tool', () => help.close(), 'Close'),
  );
  addEventListener('keydown', (event) => {
    if (!help.open) obey(shortcuts, event);
  });
  return h(
    'header',
    h('h1', 'bgfsck'),
    withAttributes(h('code.command', title), { title }),
    middle,
    linkButton(beforeCopy),
    iconButton('◐', 'Light or dark', toggleTheme),
    iconButton('?', 'Keys', () => help.showModal()),
    help,
  );
}

function obey(shortcuts: readonly Shortcut[], event: KeyboardEvent): void {
  const { target, key } = event;
  if (event.ctrlKey || event.metaKey || event.altKey) return;
  if (target instanceof HTMLElement && target.matches('select, input[type=search]')) {
    if (key === 'Enter' && target instanceof HTMLInputElement) target.blur();
    return;
  }
  const shortcut = shortcuts.find(({ keys }) => keys.includes(key));
  if (!shortcut) return;
  event.preventDefault();
  shortcut.run(shortcut.keys.indexOf(key));
}

function linkButton(beforeCopy: () => void): HTMLElement {
  const label = 'Copy link';
  const element = button('tool', copy, label);
  async function copy(): Promise<void> {
    beforeCopy();
    try {
      await navigator.clipboard.writeText(location.href);
      fill(element, 'Copied');
    } catch {
      fill(element, 'See the address bar');
    }
    setTimeout(() => fill(element, label), COPIED_MS);
  }
  return element;
}
