import { churn } from 'bgfsck';
import type { Format, Write } from '../../../tools/trace/format';
import { isRequest } from '../../../messages/narration/fields';
import { JsonLinesWriter } from '../../../tools/trace/json-lines';
import { mermaidFormat } from '../../../tools/trace/mermaid';
import { type Entry, Narrator } from '../../../messages/narration/narrator';
import { PerfettoFormat } from '../../../tools/trace/perfetto';
import { lineOf } from '../../../messages/narration/line';
import { textFormat } from '../../../tools/trace/text';
import { makeAwkwardFiles, record } from '../../support/recording';

function convert(
  entries: readonly Entry[],
  make: (write: Write) => Format,
  isSelected: (entry: Entry) => boolean = () => true,
): string {
  let text = '';
  const format = make((piece) => (text += piece));
  for (const entry of entries) format.add(entry, isSelected(entry));
  format.finish();
  return text;
}

const awkward = record(makeAwkwardFiles).entries;

describe('readable lines', () => {
  const fstab = '/dev/ada0p2 / ufs rw 1 1\n/dev/ada1p1 /usr ufs rw 2 2';
  const script =
    'mkdir /usr/a; echo text > /usr/a/b; sleep 40; mv /usr/a /usr/z; ln /usr/z/b /usr/c; rm /usr/c; sync; crash; boot; waitfsck';
  const { entries } = record((system) => system.boot().shell.run(script), { fstab });
  const text = convert(entries, textFormat);

  test.each([
    ['processes', / mkdir\[\d+\] -> vfs-gate mkdir path=\/usr\/a mode=0777\n/],
    ['inodes', /ffs\.write inode \d+ \(\/usr\/a\/b\) offset=0 5 bytes/],
    ['descriptors', / write fd=1 \(\/usr\/a\/b\) 5 bytes/],
    ['bitmaps', /disk\.write group \d+ bitmap, \d+ bytes at \d+ on \/dev\/ada1p1/],
    ['an inode that is still being made', /softdep\.pending new inode \d+ \(\/usr\/a\)/],
    [
      'a file whose directory has moved',
      /ffs\.link "c" in inode 2 \(\/usr\) for inode \d+ \(\/usr\/z\/b\)/,
    ],
    ['a name that has gone', /inode \d+ \(was \/usr\/c\)/],
    ['snapshots', /snapshot\.read inode \d+ \(a snapshot\)/],
    [
      'what a rollback waits for',
      /"a" in directory 2 \(\/usr\) is left out, waiting for new inode \d+ \(\/usr\/a\) \[inode-before-name\]/,
    ],
  ])('name %s', (_, line) => expect(text).toMatch(line));

  test('every rollback belongs to the write that follows it', () => {
    const total = (type: string) =>
      entries.filter((entry) => entry.type === type).flatMap(({ rollbacks = [] }) => rollbacks)
        .length;
    expect(total('disk.write')).toBeGreaterThan(0);
    expect(total('disk.write')).toBe(total('softdep.rollback'));
  });

  test('an event is one line with no control character, whatever a file is called', () => {
    const lines = convert(awkward, textFormat).trimEnd().split('\n');
    expect(lines).toHaveLength(awkward.length);
    expect(lines.filter((line) => /[^ -~]/.test(line))).toEqual([]);
    expect(lines.join()).toContain('mkdir path="/caf\\351"');
  });

  test('an event whose fields have the wrong types still gets its line', () => {
    const narrator = new Narrator();
    for (const junk of [null, 'x', -1, [null], {}]) {
      for (const { event } of entries) {
        const { seq, time, from, to, type, cause, ...own } = event;
        const fields = Object.fromEntries(Object.keys(own).map((name) => [name, junk]));
        const line = lineOf(narrator.narrate({ ...fields, seq, time, from, to, type, cause }));
        if (!line.includes(type)) throw new Error(line);
      }
    }
  });
});

test('JSON Lines are one JSON.stringify for each event', () => {
  const events = [...awkward.map(({ event }) => event), { ...awkward[0].event, name: '},{"seq":' }];
  let text = '';
  const writer = new JsonLinesWriter((lines) => (text += lines));
  for (const event of events) writer.add(event);
  writer.flush();
  writer.flush();
  expect(text).toBe(events.map((event) => `${JSON.stringify(event)}\n`).join(''));
});

describe('Mermaid', () => {
  const warnings: string[] = [];
  const mermaid = (write: Write) => mermaidFormat(write, (text) => warnings.push(text));

  test('has only entities where a name has punctuation', () => {
    const [first, ...lines] = convert(awkward, mermaid).trimEnd().split('\n');
    const statement =
      /^ {2}(participant p\d+ as|Note over p\d+:|p\d+-?->>p\d+:) ([\w ./,=()[\]-]|#\d+;)+$/;
    expect(first).toBe('sequenceDiagram');
    expect(lines.filter((line) => !statement.test(line))).toEqual([]);
    expect(lines.join()).toContain('#60;/script#62;#60;img src=x');
  });

  test('warns only of a diagram that is too long to be drawn', () => {
    warnings.length = 0;
    convert(awkward.slice(0, 20), mermaid);
    expect(warnings).toEqual([]);
    convert([...awkward, ...awkward], mermaid);
    expect(warnings).toEqual([expect.stringContaining('narrow it')]);
  });
});

describe("Perfetto's JSON", () => {
  interface Item {
    ph: string;
    name: string;
    tid: number;
    ts: number;
    dur: number;
    id: number;
    args: { seq: number; cause: number | null };
  }
  const { entries } = record((system) => {
    system.boot();
    const users = [1, 2].map((seed) => system.spawn(churn(`/u${seed}`, { operations: 60, seed })));
    system.crashAt('write:25', () => users.forEach((user) => system.wait(user)));
    system.boot().halt();
  });
  const itemsOf = (isSelected?: (entry: Entry) => boolean): Item[] =>
    JSON.parse(convert(entries, (write) => new PerfettoFormat(write), isSelected)).traceEvents;
  const items = itemsOf();
  const slices = new Map(
    items.filter(({ ph }) => ph === 'X').map((slice) => [slice.args.seq, slice]),
  );

  test('has a slice for each message, which lasts until its reply', () => {
    expect(slices.size).toBe(entries.filter(({ event }) => isRequest(event)).length);
    const late = entries.filter(({ event: { type, cause, time } }) => {
      const slice = slices.get(cause ?? 0);
      return type === 'reply' && !(slice && Math.abs(slice.ts + slice.dur - time) < 20);
    });
    expect(late).toEqual([]);
  });

  test('never has two slices at once on one thread', () => {
    const sorted = [...slices.values()].sort((a, b) => a.tid - b.tid || a.ts - b.ts);
    const overlapping = sorted.filter(
      ({ tid, ts }, at) =>
        tid === sorted[at - 1]?.tid && ts < sorted[at - 1].ts + sorted[at - 1].dur - 1e-4,
    );
    expect(overlapping).toEqual([]);
  });

  test('has a flow with an id of its own from inside each cause to its effect', () => {
    const [starts, ends] = ['s', 'f'].map((phase) => items.filter(({ ph }) => ph === phase));
    const caused = [...slices.values()].filter(({ args }) => args.cause !== null);
    expect(new Set(starts.map(({ id }) => id)).size).toBe(caused.length);
    const wrong = caused.filter((effect, at) => {
      const [start, end, cause] = [starts[at], ends[at], slices.get(effect.args.cause ?? 0)];
      const isInCause =
        cause?.tid === start.tid && cause.ts < start.ts && start.ts < cause.ts + cause.dur;
      return !(
        isInCause &&
        start.id === end.id &&
        start.ts < end.ts &&
        end.tid === effect.tid &&
        end.ts === effect.ts
      );
    });
    expect(wrong).toEqual([]);
  });

  test('keeps durations when the replies are filtered out, and is valid when all is', () => {
    const writes = itemsOf(({ type }) => type === 'disk.write').filter(({ ph }) => ph === 'X');
    expect(writes[0].dur).toBeCloseTo(slices.get(writes[0].args.seq)?.dur ?? NaN, 0);
    expect(itemsOf(() => false)).toEqual([]);
  });
});
