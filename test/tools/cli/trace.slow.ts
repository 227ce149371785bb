import { spawnSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { bgfsck, compiled } from '../../support/cli';
import { scratchDirectory } from '../../support/outside';
import { dataOf } from '../../support/recording';

const cwd = scratchDirectory();
const trace = (args: string[], input?: string | Uint8Array) =>
  bgfsck(['trace', ...args], { cwd, input });
const linesOf = (text: string) => text.trimEnd().split('\n');

writeFileSync(join(cwd, 'fstab'), '/dev/ada0p2 / ufs rw 1 1\n');
const SCRIPT = `mkdir /d; ${'ls -lR /; '.repeat(60)} sleep 40`;
bgfsck(['boot', 'fstab', '-c', SCRIPT, '--trace', 'run', '--report', 'run.html'], { cwd });
const whole = readFileSync(join(cwd, 'run'), 'utf8');
const events = linesOf(whole).map((line) => JSON.parse(line));

test('events must match one of the actors and one of the types', () => {
  const { stdout } = trace([
    'run',
    '--actor',
    'disk-driver',
    '--actor=mkdir',
    '--type',
    'disk.write,mk*',
  ]);
  const writes = events.filter(({ type }) => type === 'disk.write');
  expect(linesOf(stdout).filter((line) => !line.includes(' disk.write '))).toEqual([
    expect.stringContaining('mkdir path=/d '),
  ]);
  expect(linesOf(stdout)).toHaveLength(writes.length + 1);
});

test('filters that match nothing get a warning', () => {
  expect(trace(['run', '--type', 'disk.wirte'])).toEqual({
    status: 0,
    stdout: '',
    stderr: expect.stringContaining('matches the filters'),
  });
});

test('--why leads from a rolled-back write to the call whose change was left out', () => {
  const rollback = events.find(
    ({ type, what }) => type === 'softdep.rollback' && what.includes('"d"'),
  );
  const write = events.find(
    ({ seq, type, kind }) => seq > rollback.seq && type === 'disk.write' && kind === 'directory',
  );
  const lines = linesOf(trace(['-', '--why', String(write.seq)], whole).stdout);
  expect(lines[0]).toMatch(/mkdir path=\/d /);
  expect(lines.join()).toMatch(
    /softdep\.nameAdded "d".*softdep\.rollback .* waiting for new inode/,
  );
  expect(lines.at(-1)).toMatch(new RegExp(`#${write.seq} .*rolled back`));
});

test('--why finds causes that lie thousands of messages back', () => {
  const far = events.findLast(
    ({ seq, cause, type }) => type === 'softdep.writeDone' && seq - cause > 2000,
  );
  const chain = [];
  for (let event = far; event; event = events[event.cause - 1]) chain.unshift(`#${event.seq}`);
  expect(trace(['run', '--why', String(far.seq)]).stdout.match(/(?<=^ *[\d.]+ )#\d+/gm)).toEqual(
    chain,
  );
});

test('a page made from the trace tells the story that --report does', () => {
  const { story, volumes } = dataOf(trace(['run', '--format', 'html']).stdout);
  expect(story).toEqual(dataOf(readFileSync(join(cwd, 'run.html'), 'utf8')).story);
  expect([story.length, volumes[0].isSurveyed]).toEqual([3, false]);
});

describe('a trace that has been through other hands', () => {
  const start = linesOf(whole).slice(0, 50);
  const text = `${start.join('\n')}\n`;

  test.each([
    ['gzip', gzipSync(text)],
    ['a byte-order mark, CRLF, blank lines and no last newline', `\ufeff${start.join('\r\n\r\n')}`],
  ])('is read with %s', (_, input) => {
    const { stdout, stderr } = trace(['-'], input);
    expect([linesOf(stdout).length, stderr]).toEqual([50, '']);
  });

  test('is read up to a last line that is cut off, with a warning', () => {
    const { status, stdout, stderr } = trace(['-', '--format', 'perfetto'], text.slice(0, -20));
    expect([status, stderr]).toEqual([
      0,
      'bgfsck: warning: standard input: line 50 is cut off; read up to there\n',
    ]);
    expect(JSON.parse(stdout).traceEvents.length).toBeGreaterThan(10);
  });

  test.each([
    ['line 51 is not an event', `${text}oops\n${text}`],
    ['line 51 is out of order', text + text],
  ])('is printed up to where %s', (problem, input) => {
    const { status, stdout, stderr } = trace(['-'], input);
    expect([status, linesOf(stdout).length, stderr]).toEqual([
      2,
      50,
      `bgfsck: standard input: ${problem}\n`,
    ]);
  });
});

test.each([
  [['fstab', '--format', 'html'], '', 'fstab: not a trace: line 1 is not an event'],
  [
    ['-', '--format', 'perfetto'],
    '{"name":"x"}',
    'standard input: not a trace: line 1 is not an event',
  ],
  [['-'], '', 'standard input: not a trace: it is empty'],
  [['/dev/zero'], '', '/dev/zero: not a trace: line 1 is not an event'],
  [['absent'], '', 'absent: no such file or directory'],
  [['.'], '', '.: is a directory'],
  [['run', '--why', '99999999'], '', '--why 99999999: the trace has no event with that seq'],
])('trace %j gets one line and status 2', (args, input, line) => {
  expect(trace(args, input)).toEqual({ status: 2, stdout: '', stderr: `bgfsck: ${line}\n` });
});

test('piping to head ends quietly', () => {
  const args = [
    '-c',
    '"$0" "$1" trace run | head -1',
    process.execPath,
    compiled('tools/cli/main'),
  ];
  const { stdout, stderr } = spawnSync('sh', args, { cwd, encoding: 'utf8' });
  expect([stdout.trim(), stderr]).toEqual(['0.000000 #1 init power on', '']);
});

test.each([
  [['boot', 'fstab', '-c', '', '--report', 'fstab'], 'fstab: is an input of this run'],
  [['explore', 'fstab', '--report', 'fstab'], 'fstab: is an input of this run'],
  [['demo', '--report', 'absent/page.html'], 'absent/page.html: no such file'],
])('%j is refused before anything runs', (args, reason) => {
  expect(bgfsck(args, { cwd })).toEqual({
    status: 2,
    stdout: '',
    stderr: expect.stringContaining(reason),
  });
});
