/** A trace as a Mermaid sequence diagram. */
import type { Format, Write } from './format';
import type { Entry } from '../../messages/narration/narrator';

/** Mermaid's own `maxTextSize`, unless its user has raised it. */
const MERMAID_LIMIT_CHARACTERS = 50_000;

/** Anything that Mermaid, its HTML or its mathematics might act on becomes an entity. */
function escape(text: string): string {
  return text.replace(
    /[^\w ./,=()[\]-]|(?<![A-Za-z0-9])_|_(?![A-Za-z0-9])/gu,
    (character) => `#${character.codePointAt(0) ?? 0};`,
  );
}

export function mermaidFormat(output: Write, warn: Write): Format {
  const participants = new Map<string, string>();
  let characters = 0;

  function write(line: string): void {
    if (characters === 0) output('sequenceDiagram\n');
    characters += line.length + 3;
    output(`  ${line}\n`);
  }

  function participant(name: string): string {
    let id = participants.get(name);
    if (id === undefined) {
      participants.set(name, (id = `p${participants.size + 1}`));
      write(`participant ${id} as ${escape(name)}`);
    }
    return id;
  }

  return {
    add({ event, sender, receiver, type, text }: Entry, isSelected) {
      if (!isSelected) return;
      const [from, to] = [participant(sender), participant(receiver)];
      const label = escape(`${event.seq} ${type} ${text}`.trimEnd());
      if (from === to) write(`Note over ${from}: ${label}`);
      else write(`${from}${type === 'reply' ? '-->>' : '->>'}${to}: ${label}`);
    },
    finish() {
      if (characters === 0) output('sequenceDiagram\n');
      if (characters <= MERMAID_LIMIT_CHARACTERS) return;
      warn(
        'the diagram is longer than Mermaid draws by default; narrow it with --actor, --type or --why',
      );
    },
  };
}
