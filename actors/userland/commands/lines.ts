/** Commands that choose among the lines of a file or a pipe: grep, head and tail. */
import type { Task } from '../../../messages/bus/task';
import { SystemError } from '../../../messages/errors';
import { concatBytes } from '../../../ufs/bytes';
import { decodeText } from '../../../ufs/names';
import { CHUNK_BYTES, withInput } from '../libc/io';
import { toRegExp } from '../libc/regex';
import { type Options, parseCount, UsageError } from '../shell/arguments';
import type { Command, CommandTable, Invocation } from '../shell/command';

const NEWLINE = 10;
const LONGEST_LINE_BYTES = 2 ** 24;
const USUAL_LINES = 10;
const TROUBLE_STATUS = 2;

/** Gives `use` each line, with its newline if it has one, until `use` returns false. */
function* forEachLine({ sys }: Invocation, fd: number, use: (line: string) => Task<boolean>): Task {
  let unfinished: Uint8Array[] = [];
  let unfinishedBytes = 0;
  for (;;) {
    const data = yield* sys.read({ fd, length: CHUNK_BYTES });
    if (data.length === 0) break;
    let start = 0;
    for (let end; (end = data.indexOf(NEWLINE, start) + 1) > 0; start = end) {
      if (!(yield* use(decodeText(concatBytes([...unfinished, data.subarray(start, end)])))))
        return;
      [unfinished, unfinishedBytes] = [[], 0];
    }
    unfinished.push(data.subarray(start));
    unfinishedBytes += data.length - start;
    if (unfinishedBytes > LONGEST_LINE_BYTES)
      throw new SystemError('EFBIG', 'a line is longer than 16 MiB');
  }
  if (unfinishedBytes > 0) yield* use(decodeText(concatBytes(unfinished)));
}

function forEachFile(
  call: Invocation,
  paths: readonly string[],
  use: (fd: number, path: string) => Task,
): Task {
  return call.forEach(paths.length > 0 ? paths : ['-'], (path) =>
    withInput(call.sys, path, (fd) => use(fd, path)),
  );
}

const grep: Command = {
  usage: '[-EFchilnqvwx] [-e PATTERN] [PATTERN] [FILE ...]',
  summary:
    'Prints the lines that match: -v the others, -c their number, -l the names of their files, -q nothing.\n' +
    'PATTERN is a basic regular expression; with -E an extended one, and with -F plain text.',
  *run(call) {
    const options = call.options('EFchilnqvwxe:');
    const paths = [...options.operands];
    const patterns = options.has('e') ? options.values('e') : paths.splice(0, 1);
    if (patterns.length === 0) throw new UsageError('missing pattern');
    const syntax = options.last('EF') === 'F' ? 'fixed' : options.has('E') ? 'extended' : 'basic';
    const extent = options.has('x') ? 'line' : options.has('w') ? 'word' : 'part';
    const pattern = toRegExp(patterns, { syntax, extent, ignoresCase: options.has('i') });
    let total = 0;
    yield* forEachFile(call, paths, function* (fd, path) {
      const label = paths.length > 1 && !options.has('h') ? `${path}:` : '';
      const found = yield* search(call, options, pattern, fd, label);
      total += found;
      if (options.has('q')) return;
      if (options.has('l') && found > 0) yield* call.print(path);
      else if (options.has('c') && !options.has('l')) yield* call.print(`${label}${found}`);
    });
    call.status = call.status !== 0 ? TROUBLE_STATUS : Number(total === 0);
  },
};

/** Returns how many lines were chosen. With -l or -q, one is enough. */
function* search(
  call: Invocation,
  options: Options,
  pattern: RegExp,
  fd: number,
  label: string,
): Task<number> {
  let [number, found] = [0, 0];
  yield* forEachLine(call, fd, function* (line) {
    const text = line.replace(/\n$/, '');
    number++;
    if (pattern.test(text) === options.has('v')) return true;
    found++;
    if (!options.has('clq'))
      yield* call.write(`${label}${options.has('n') ? `${number}:` : ''}${text}\n`);
    return !options.has('lq');
  });
  return found;
}

/** `-5` is the old way to write `-n 5`. */
function lineOptions(call: Invocation): { count: number; paths: readonly string[] } {
  const args = call.args.map((word, index) =>
    index === 0 ? word.replace(/^-(?=\d+$)/, '-n') : word,
  );
  const options = call.options('n:', 0, 1, args);
  return { count: options.parsed('n', parseCount) ?? USUAL_LINES, paths: options.operands };
}

const head: Command = {
  usage: '[-n COUNT] [FILE]',
  summary: 'Prints the first lines, ten unless told.',
  run(call) {
    const { count, paths } = lineOptions(call);
    let left = count;
    return forEachFile(call, paths, (fd) =>
      forEachLine(call, fd, function* (line) {
        if (left > 0) yield* call.write(line);
        return --left > 0;
      }),
    );
  },
};

const tail: Command = {
  usage: '[-n COUNT] [FILE]',
  summary: 'Prints the last lines, ten unless told.',
  run(call) {
    const { count, paths } = lineOptions(call);
    return forEachFile(call, paths, function* (fd) {
      const lines: string[] = [];
      const dropEarlier = (): unknown => lines.splice(0, lines.length - count);
      yield* forEachLine(call, fd, function* (line) {
        if (lines.push(line) > 2 * count) dropEarlier();
        return true;
      });
      dropEarlier();
      for (const line of lines) yield* call.write(line);
    });
  },
};

export const LINE_COMMANDS: CommandTable = { grep, head, tail };
