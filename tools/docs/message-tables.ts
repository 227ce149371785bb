/** Every type of message and announcement, as the compiler finds them in the protocols. */
import { join } from 'node:path';
import * as ts from 'typescript';
import { type ActorName, TYPE_PREFIX } from '../../messages/protocols';

const PREFACE = `# Messages

Every \`type\` that a [trace](trace.md) can hold. \`npm run docs\` makes this page from the protocols in
\`messages/\`, so change those and not this.

A field marked \`?\` may be absent. In a trace, an array of bytes is its length. A message that may
sleep is answered by an event of type \`reply\`, with \`result\` or \`error\`; any other is over before
the next one begins, and gets a \`reply\` only if it fails.`;

export function messageTables(project: string): string {
  const files = ['protocols.ts', 'trace.ts'].map((name) => join(project, 'messages', name));
  const program = ts.createProgram(files, { strict: true, lib: ['lib.es2023.d.ts'], types: [] });
  const reader = new ProtocolReader(program);
  const actors = reader.membersOf(files[0], 'Protocols').map((actor) => reader.actorSection(actor));
  const announcements = reader
    .membersOf(files[1], 'Announcements')
    .map((type) => reader.announcementRow(type));
  const last = table(
    ['Type', 'Fields', 'Meaning'],
    announcements.sort(([a], [b]) => (a < b ? -1 : 1)),
  );
  const about =
    'An actor tells these to the trace and to nobody else, so `from` and `to` are the same.';
  return `${[PREFACE, ...actors, '## Announcements', about, last].join('\n\n')}\n`;
}

class ProtocolReader {
  private readonly checker: ts.TypeChecker;

  constructor(private readonly program: ts.Program) {
    this.checker = program.getTypeChecker();
  }

  membersOf(file: string, name: string): ts.Symbol[] {
    const declarations = this.program
      .getSourceFile(file)
      ?.statements.filter(ts.isInterfaceDeclaration);
    const declaration = declarations?.find((statement) => statement.name.text === name);
    if (!declaration) throw new Error(`${file} has no interface ${name}`);
    return this.checker.getTypeAtLocation(declaration).getProperties();
  }

  actorSection(actor: ts.Symbol): string {
    const { checker } = this;
    const messages = checker.getTypeOfSymbol(actor).getProperties();
    const rows = messages.map((message) => {
      const [signature] = checker.getTypeOfSymbol(message).getCallSignatures();
      const maySleep = signature.getReturnType().aliasSymbol?.name === 'Task';
      return [
        `\`${TYPE_PREFIX[actor.name as ActorName]}${message.name}\``,
        this.fieldsOf(checker.getTypeOfSymbol(signature.parameters[0])),
        maySleep ? 'yes' : 'no',
        this.commentOn(message),
      ];
    });
    return `## To ${actor.name}\n\n${table(['Type', 'Fields', 'May sleep', 'Meaning'], rows)}`;
  }

  announcementRow(type: ts.Symbol): string[] {
    return [
      `\`${type.name}\``,
      this.fieldsOf(this.checker.getTypeOfSymbol(type)),
      this.commentOn(type),
    ];
  }

  /** Of a union, a field that only some members have is optional. */
  private fieldsOf(type: ts.Type): string {
    const members = type.isUnion() ? type.types : [type];
    const names = new Set(
      members.flatMap((member) => member.getProperties().map(({ name }) => name)),
    );
    const isOptional = (name: string): boolean =>
      members.some((member) => {
        const field = member.getProperty(name);
        return !field || (field.flags & ts.SymbolFlags.Optional) !== 0;
      });
    return [...names].map((name) => `\`${name}${isOptional(name) ? '?' : ''}\``).join(' ');
  }

  private commentOn(symbol: ts.Symbol): string {
    const comment = ts.displayPartsToString(symbol.getDocumentationComment(this.checker));
    return comment.replace(/\s+/g, ' ').replaceAll('|', '\\|');
  }
}

/** Left unpadded, so that a change to one message changes one line. */
function table(heads: readonly string[], rows: readonly (readonly string[])[]): string {
  const lines = [heads, heads.map(() => '---'), ...rows].map((cells) => `| ${cells.join(' | ')} |`);
  return ['<!-- prettier-ignore -->', ...lines].join('\n');
}
