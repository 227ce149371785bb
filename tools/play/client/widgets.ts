/** Small parts that several panels use. */
import { button, type Child, fill, h, iconButton, withAttributes } from '../../report/client/dom';
import { messageOf } from './connection';

/** Text in which `backticks` mark code. */
export function prose(text: string): Child[] {
  return text.split('`').map((part, at) => (at % 2 === 1 ? h('code', part) : part));
}

export function checkbox(
  isChecked: boolean,
  ...label: Child[]
): { element: HTMLElement; input: HTMLInputElement } {
  const input = withAttributes(h('input'), { type: 'checkbox' });
  input.checked = isChecked;
  return { element: h('label.switch', input, h('span', label)), input };
}

/** Stops a browser from improving what is typed into it. */
export function verbatim<Field extends HTMLInputElement | HTMLTextAreaElement>(
  field: Field,
  name: string,
): Field {
  const off = { autocomplete: 'off', autocapitalize: 'off', autocorrect: 'off', spellcheck: false };
  return withAttributes(field, { ...off, 'aria-label': name });
}

/** Gives a card a button with which it covers its neighbours, for a class to see. */
export function enlargeable(card: HTMLElement, name: string): HTMLElement {
  const toggle: HTMLElement = iconButton('⤢', `Enlarge ${name}`, () =>
    toggle.setAttribute('aria-pressed', String(card.classList.toggle('enlarged'))),
  );
  toggle.classList.add('enlarge');
  card.append(withAttributes(toggle, { 'aria-pressed': false }));
  return card;
}

/** A place for what has gone wrong. It takes no room while it is empty. */
export class Problem {
  readonly element = withAttributes(h('p.problem'), { role: 'alert' });

  show(text: string): void {
    fill(
      this.element,
      text,
      button('link', () => fill(this.element), 'Dismiss'),
    );
    this.element.scrollIntoView({ block: 'nearest' });
  }

  /** Shows why `work` fails, if it does. Returns whether it succeeded. */
  async attempt(work: () => Promise<unknown>): Promise<boolean> {
    fill(this.element);
    try {
      await work();
      return true;
    } catch (error) {
      this.show(messageOf(error));
      return false;
    }
  }
}

/** A card that shows one of several panels. */
export class Tabs<Name extends string> {
  readonly element: HTMLElement;
  private readonly tabs = new Map<Name, HTMLElement>();

  constructor(
    label: string,
    private readonly panels: Record<Name, HTMLElement>,
    private readonly onChoice?: (name: Name) => void,
  ) {
    const names = Object.keys(panels) as Name[];
    for (const name of names) {
      this.tabs.set(
        name,
        withAttributes(
          button('tab', () => this.choose(name), name),
          { role: 'tab' },
        ),
      );
      withAttributes(panels[name], { role: 'tabpanel', 'aria-label': name });
    }
    const list = withAttributes(h('div.tabs', [...this.tabs.values()]), { role: 'tablist' });
    this.element = withAttributes(
      h(
        'section.card.tabbed',
        list,
        names.map((name) => panels[name]),
      ),
      { 'aria-label': label },
    );
    this.choose(names[0]);
  }

  choose(chosen: Name): void {
    for (const [name, tab] of this.tabs) {
      tab.setAttribute('aria-selected', String(name === chosen));
      this.panels[name].hidden = name !== chosen;
    }
    this.onChoice?.(chosen);
  }
}
