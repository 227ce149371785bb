/** `bgfsck trace`: filters a trace, and converts it for people and for other programs. */
import { type Command, Option } from 'commander';
import { InputError } from '../../messages/host-errors';
import { type Filter, matches } from '../../messages/narration/filter';
import type { Format, Write } from '../trace/format';
import { mermaidFormat } from '../trace/mermaid';
import { type Entry, Narrator } from '../../messages/narration/narrator';
import { PerfettoFormat } from '../trace/perfetto';
import { readTrace } from '../trace/read';
import { textFormat } from '../trace/text';
import { Causes } from '../trace/why';
import { RunReport } from '../report/run-report';
import { collect, commandLine, defineCommand, parseArguments } from './arguments';
import { BatchedOutput, tell } from './output';

const FORMATS = {
  text: (write) => textFormat(write),
  perfetto: (write) => new PerfettoFormat(write),
  mermaid: (write) => mermaidFormat(write, warn),
  html: (write, title, { names }) => new RunReport(write, { title, names }),
} satisfies Record<string, (write: Write, title: string, narrator: Narrator) => Format>;

/** Entries in batches, so that waiting for the file is not paid for at each. */
type Source = AsyncGenerator<Iterable<Entry>>;

interface TraceFlags {
  readonly actor?: string[];
  readonly type?: string[];
  readonly why?: string;
  readonly format: keyof typeof FORMATS;
}

function traceCommand(): Command {
  return defineCommand(
    'trace',
    'Filter a trace, and convert it. The result goes to standard output.',
    [
      "bgfsck boot fstab -c 'mkdir /d; sleep 40' --trace run.jsonl",
      'bgfsck trace run.jsonl --type disk.write',
      'bgfsck trace run.jsonl --why 120 --format mermaid',
    ],
  )
    .argument('<FILE>', 'what --trace wrote, or a gzip of it; - for standard input')
    .option(
      '--actor <A>',
      'only what is from or to A: ffs, disk-driver:ada0, process:4, mkdir',
      collect,
    )
    .option('--type <T>', "only events of type T: disk.write, or 'softdep.*' for a family", collect)
    .option('--why <SEQ>', 'only that event and the messages that led to it')
    .addOption(
      new Option('--format <FORMAT>', 'what to write')
        .choices(Object.keys(FORMATS))
        .default('text'),
    );
}

export async function main(args: string[]): Promise<number> {
  const command = traceCommand();
  if (!parseArguments(command, args)) return 0;
  const [path] = command.args;
  const flags = command.opts<TraceFlags>();
  const filter: Filter = { actors: eachOf(flags.actor), types: eachOf(flags.type) };
  const output = new BatchedOutput();
  const narrator = new Narrator();
  const format = FORMATS[flags.format](output.write, commandLine('trace', args), narrator);
  const all = entriesOf(path, narrator);
  const source = flags.why === undefined ? all : chainTo(all, seqOf(flags.why));
  let [read, selected] = [0, 0];
  for await (const entries of source) {
    for (const entry of entries) {
      const isSelected = matches(filter, entry);
      read++;
      selected += Number(isSelected);
      format.add(entry, isSelected);
    }
    output.flush();
  }
  format.finish();
  output.flush();
  if (read > 0 && selected === 0) warn(`none of the ${read} events matches the filters`);
  return 0;
}

async function* entriesOf(path: string, narrator: Narrator): Source {
  for await (const events of readTrace(path, warn)) yield narrator.narrateEach(events);
}

async function* chainTo(source: Source, seq: number): Source {
  const causes = new Causes();
  try {
    for await (const entries of source) {
      for (const entry of entries) {
        if (entry.event.seq !== seq) {
          causes.add(entry);
          continue;
        }
        yield causes.chainTo(entry);
        return;
      }
    }
  } finally {
    causes.close();
  }
  throw new InputError(`--why ${seq}: the trace has no event with that seq`);
}

function eachOf(lists: readonly string[] = []): string[] {
  return lists.flatMap((list) => list.split(','));
}

function seqOf(text: string): number {
  if (/^#?\d{1,15}$/.test(text)) return Number(text.replace('#', ''));
  throw new InputError(`--why ${text}: use the seq of an event, such as 120`);
}

function warn(text: string): void {
  tell(`warning: ${text}`);
}
