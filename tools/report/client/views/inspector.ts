/** The selected message: its fields, what caused it, what it caused, and what was left out of it. */
import { printable } from '../../../../ufs/names';
import { duration, plural } from '../../../../messages/narration/words';
import type { HeldChange, PendingUpdate } from '../../data';
import { button, type Child, fill, h } from '../dom';
import { type Message, NONE } from '../messages';
import { type ShownRun, seconds } from '../run';
import { reasonFor } from './rules';

const MAX_LISTED = 200;
/** More rollbacks than this would push the rest of the message out of reach. */
const UNFOLDED = 3;

export class Inspector {
  readonly element = h('aside.inspector.scrolls');
  private shown = NONE;

  constructor(private readonly run: ShownRun) {}

  async render(): Promise<void> {
    const { messages, cursor } = this.run;
    const { index } = cursor;
    if (index === this.shown) return;
    const message = await messages.get(index);
    const parts = await Promise.all([
      this.rollbacks(message),
      this.causes(index),
      this.fields(index),
      this.effects(index),
    ]);
    const { from, to, seq, time } = message;
    const reply = messages.replies[index];
    const took = reply === NONE ? '' : `, answered after ${duration(messages.times[reply] - time)}`;
    fill(
      this.element,
      h('h3.type', message.type),
      h('p.text', message.text),
      h(
        'p.muted',
        `#${seq}, ${from === to ? from.name : `${from.name} → ${to.name}`}, at ${seconds(time)}${took}`,
      ),
      parts,
    );
    this.element.scrollTop = 0;
    this.shown = index;
  }

  private async rollbacks({ seq }: Message): Promise<Child> {
    const { run } = this;
    const write = run.heldWrites.findIndex((held) => held.seq === seq);
    if (write < 0) return undefined;
    const [updates, { [write]: changes }] = await Promise.all([run.updates(), run.heldChanges()]);
    const updateOf = ({ update }: HeldChange): PendingUpdate | undefined =>
      updates.find(({ since }) => since === update);
    const cards = await Promise.all(
      changes.slice(0, MAX_LISTED).map((change) => this.rollback(change, updateOf(change))),
    );
    const folded = [cards.slice(UNFOLDED), more(changes.length)];
    return [
      h('h4', `Rolled back in this write: ${plural(changes.length, 'change')}`),
      cards.slice(0, UNFOLDED),
      cards.length > UNFOLDED && h('details', h('summary', 'The others'), folded),
    ];
  }

  private async rollback(
    { what, waitsFor, rule, madeBy }: HeldChange,
    update?: PendingUpdate,
  ): Promise<HTMLElement> {
    const { messages, cursor } = this.run;
    const change = messages.indexOf(madeBy);
    const call = change === NONE ? NONE : messages.systemCallOf(change);
    const origin = call === NONE ? change : call;
    const end = messages.indexOf(update?.until);
    const fate = update?.isLost ? 'Never written: the power fails at' : 'Pending until';
    return h(
      'div.rollback',
      h('p', h('b', what)),
      h('p', h('span.muted', 'waits for '), waitsFor),
      h('p.muted', h('code.rule', rule), ' ', reasonFor(rule)),
      origin !== NONE && this.link(await messages.get(origin), 'made-by', 'Made by '),
      end !== NONE &&
        button('link', () => cursor.jumpTo(end), `${fate} ${seconds(messages.times[end], 3)}`),
    );
  }

  private async causes(index: number): Promise<Child> {
    const { messages } = this.run;
    const chain = messages.chainTo(index);
    const distance = messages.causeDistances[chain[0]];
    const { madeBy } = await messages.fieldsOf(index);
    const change = typeof madeBy === 'number' ? messages.indexOf(madeBy) : NONE;
    return [
      h('h4', 'Caused by'),
      distance > 0 &&
        h('p.muted', `#${messages.seqs[chain[0]] - distance}, which is not in this report.`),
      distance === 0 && chain.length === 1 && h('p.muted', 'No other message.'),
      await this.list('causes', chain.slice(0, -1)),
      change !== NONE && [
        h('h4', 'The change was made by'),
        await this.list('causes', messages.chainTo(change)),
      ],
    ];
  }

  private async fields(index: number): Promise<Child> {
    const fields = Object.entries(await this.run.messages.fieldsOf(index));
    const rows = fields.map(([name, value]) => [
      h('dt', printable(name)),
      h('dd', printable(typeof value === 'string' ? value : JSON.stringify(value))),
    ]);
    return rows.length > 0 && [h('h4', 'Fields'), h('dl.fields', rows)];
  }

  private async effects(index: number): Promise<Child> {
    const effects = this.run.messages.effectsOf(index);
    if (effects.length === 0) return undefined;
    return [
      h('h4', 'It caused'),
      await this.list('effects', effects.slice(0, MAX_LISTED)),
      more(effects.length),
    ];
  }

  private async list(kind: string, indexes: readonly number[]): Promise<HTMLElement> {
    const messages = await this.run.messages.getAll(indexes);
    return h(
      `ol.${kind}`,
      messages.map((message) => h('li', this.link(message))),
    );
  }

  private link({ index, from, type, text }: Message, kind = '', lead = ''): HTMLElement {
    const go = (): void => this.run.cursor.jumpTo(index, 'messages');
    return button(
      `link ${kind}`,
      go,
      h('span.muted', `${lead}${from.name}: `),
      h('b', type),
      ` ${text}`,
    );
  }
}

function more(total: number): Child {
  return total > MAX_LISTED && h('p.muted', `and ${total - MAX_LISTED} more`);
}
