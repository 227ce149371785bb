/** Runs a machine with the trace tools attached. */
import { gunzipSync } from 'node:zlib';
import { createSystem, type System, type SystemOptions } from 'bgfsck';
import type { Packed, RunData, RunDetails } from '../../tools/report/data';
import { RunReport } from '../../tools/report/run-report';
import { type Entry, Narrator } from '../../messages/narration/narrator';
import { encodeText } from '../../ufs/names';

/** Each would be acted on by a page, by Mermaid or by a terminal. The last is not UTF-8. */
const AWKWARD_NAMES = [
  '<img src=x onerror=alert(1)>',
  '"double" and \'single\'',
  'two\nlines; %% #35; $$x$$',
  '\x1b[2J\u202e<!--<script>',
  'caf\udce9',
];
export const SCRIPT_END = '</script><img src=x onerror=alert(1)>';

export function makeAwkwardFiles(system: System): void {
  system.boot();
  for (const name of AWKWARD_NAMES) system.fs.mkdirSync(`/${name}`);
  system.fs.mkdirSync('/<');
  system.fs.writeFileSync(
    `/${SCRIPT_END}`,
    encodeText(`${[SCRIPT_END, ...AWKWARD_NAMES].join('\n')}\n`),
  );
  system.shell.run(`cat '/${SCRIPT_END}'; sleep 40`);
  system.halt();
}

export interface Recording {
  readonly system: System;
  readonly entries: Entry[];
  readonly html: string;
  readonly data: RunData & Pick<RunDetails, 'updates' | 'snapshots'>;
}

export function record(
  work: (system: System) => void,
  options: SystemOptions & { maxEvents?: number; title?: string } = {},
): Recording {
  const { maxEvents, title = 'a test', ...machine } = options;
  const system = createSystem(machine);
  const narrator = new Narrator();
  const entries: Entry[] = [];
  let html = '';
  const report = new RunReport((text) => (html += text), {
    title,
    names: narrator.names,
    disks: system.disks,
    maxEvents,
  });
  system.trace.subscribe((event) => {
    entries.push(narrator.narrate(event));
    report.add(entries[entries.length - 1]);
  });
  work(system);
  report.finish();
  const { updates, snapshots } = dataOf<RunDetails>(html, 'details');
  return {
    system,
    entries,
    html,
    data: { ...dataOf(html), updates, snapshots },
  };
}

export function dataOf<Data = RunData>(html: string, id = 'data'): Data {
  return JSON.parse(new RegExp(`<script id="${id}"[^>]*>([^<]*)</script>`).exec(html)?.[1] ?? '');
}

export function unpack<Value>(packed: Packed<Value>): Value {
  return JSON.parse(gunzipSync(Buffer.from(packed, 'base64')).toString());
}
