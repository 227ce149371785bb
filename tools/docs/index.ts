/** `npm run docs`: brings up to date the parts of docs/ that are made from the code. */
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { statecharts } from '../../boot';
import { machineDiagram } from './machine-diagram';
import { messageTables } from './message-tables';

const PROJECT = join(__dirname, '../..');

/** What each file should hold, by its path. */
export function generatedDocs(): Map<string, string> {
  const [messages, architecture] = ['messages.md', 'architecture.md'].map((name) =>
    join(PROJECT, 'docs', name),
  );
  return new Map([
    [messages, messageTables(PROJECT)],
    [architecture, withDiagrams(readFileSync(architecture, 'utf8'))],
  ]);
}

export function withDiagrams(page: string): string {
  return Object.values(statecharts).reduce((text, machine) => {
    const [opening, closing] = [`<!-- machine:${machine.id} -->`, '<!-- /machine -->'];
    const start = text.indexOf(opening);
    const end = text.indexOf(closing, start);
    if (start < 0 || end < 0) throw new Error(`the page lacks ${opening} and ${closing}`);
    return `${text.slice(0, start)}${opening}\n\n${machineDiagram(machine)}\n\n${text.slice(end)}`;
  }, page);
}

if (require.main === module) for (const [path, text] of generatedDocs()) writeFileSync(path, text);
