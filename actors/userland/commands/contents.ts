/** Commands that read what files hold, or put it on the disk. */
import { sha256 as sha256Hash } from '@noble/hashes/sha2';
import { bytesToHex } from '@noble/hashes/utils';
import { sameFile } from '../../../messages/files';
import { STANDARD_OUTPUT, writeAll } from '../../../messages/bus/process';
import type { Task } from '../../../messages/bus/task';
import { roundUp, sameBytes, SECTOR_BYTES } from '../../../ufs/bytes';
import { FileType, fileType } from '../../../ufs/inode';
import { encodeText } from '../../../ufs/names';
import { CHUNK_BYTES, readAt, readChunks, withInput } from '../libc/io';
import { type Options, parseSize } from '../shell/arguments';
import { about, type Command, type CommandTable, type Invocation } from '../shell/command';

const NEWLINE = 10;
const ROW_BYTES = 16;

/** Works on each file that is named, or on standard input if none is. */
function forEachInput(
  call: Invocation,
  { operands }: Options,
  use: (fd: number, path: string) => Task,
): Task {
  const paths = operands.length > 0 ? operands : ['-'];
  return call.forEach(paths, (path) => withInput(call.sys, path, (fd) => use(fd, path)));
}

const cat: Command = {
  usage: '[FILE ...]',
  summary: 'Copies files to standard output, byte for byte.',
  *run(call) {
    const { sys } = call;
    const options = call.options('u');
    const output = yield* sys.fstat({ fd: STANDARD_OUTPUT });
    yield* forEachInput(call, options, function* (fd, path) {
      const { file, mode, size } = yield* sys.fstat({ fd });
      if (fileType(mode) === FileType.regular && size > 0 && sameFile(file, output.file)) {
        yield* call.fail(`${path}: input file is output file`);
        return;
      }
      yield* readChunks(sys, fd, (data) => about('stdout', writeAll(sys, STANDARD_OUTPUT, data)));
    });
  },
};

const sha256: Command = {
  usage: '[-qr] [-s STRING] [FILE ...]',
  summary: 'Prints checksums: -q alone, -r before the name.',
  *run(call) {
    const options = call.options('qrs:');
    const report = (name: string, digest: Uint8Array): Task => {
      const hex = bytesToHex(digest);
      if (options.has('q') || name === '-') return call.print(hex);
      return call.print(options.has('r') ? `${hex} ${name}` : `SHA256 (${name}) = ${hex}`);
    };
    for (const text of options.values('s'))
      yield* report(`"${text}"`, sha256Hash(encodeText(text)));
    if (options.has('s') && options.operands.length === 0) return;
    yield* forEachInput(call, options, function* (fd, path) {
      const hash = sha256Hash.create();
      yield* readChunks(call.sys, fd, function* (data) {
        hash.update(data);
      });
      yield* report(path, hash.digest());
    });
  },
};

const wc: Command = {
  usage: '[-lwc] [FILE ...]',
  summary: 'Counts lines, words and bytes.',
  *run(call) {
    const options = call.options('lwc');
    const totals = [0, 0, 0];
    const report = (counts: readonly number[], name: string): Task => {
      const shown = counts.filter((_, index) => !options.has('lwc') || options.has('lwc'[index]));
      const columns = shown.map((count) => ` ${String(count).padStart(7)}`).join('');
      return call.print(name === '-' ? columns : `${columns} ${name}`);
    };
    yield* forEachInput(call, options, function* (fd, path) {
      let [lines, words, bytes, inWord] = [0, 0, 0, false];
      yield* readChunks(call.sys, fd, function* (data) {
        bytes += data.length;
        for (const byte of data) {
          const isSpace = byte === 32 || (byte >= 9 && byte <= 13);
          if (byte === NEWLINE) lines++;
          if (!isSpace && !inWord) words++;
          inWord = !isSpace;
        }
      });
      [lines, words, bytes].forEach((count, index) => (totals[index] += count));
      yield* report([lines, words, bytes], path);
    });
    if (options.operands.length > 1) yield* report(totals, 'total');
  },
};

const cmp: Command = {
  usage: '[-s] FILE1 FILE2',
  summary: 'Says where two files first differ. With -s only the exit status does.',
  *run(call) {
    const { sys } = call;
    const options = call.options('s', 2, 2);
    const paths = options.operands;
    const difference = yield* about(
      paths[0],
      withInput(sys, paths[0], (first) =>
        about(
          paths[1],
          withInput(sys, paths[1], (second) => firstDifference(call, paths, [first, second])),
        ),
      ),
    );
    if (difference === undefined) return;
    call.status = 1;
    if (!options.has('s')) yield* call.print(difference);
  },
};

function* firstDifference(
  { sys }: Invocation,
  paths: readonly string[],
  fds: readonly number[],
): Task<string | undefined> {
  for (let [offset, line] = [0, 1]; ; offset += CHUNK_BYTES) {
    const first = yield* about(paths[0], readAt(sys, fds[0], offset, CHUNK_BYTES));
    const second = yield* readAt(sys, fds[1], offset, CHUNK_BYTES);
    for (let at = 0; at < Math.min(first.length, second.length); at++) {
      if (first[at] !== second[at])
        return `${paths.join(' ')} differ: char ${offset + at + 1}, line ${line}`;
      if (first[at] === NEWLINE) line++;
    }
    if (first.length !== second.length)
      return `cmp: EOF on ${paths[Number(second.length < first.length)]}`;
    if (first.length === 0) return undefined;
  }
}

const hexdump: Command = {
  usage: '[-Cv] [-s OFFSET] [-n LENGTH] [FILE]',
  summary: 'Shows the bytes of a file or a device. Without -v, repeated rows are one *.',
  run(call) {
    const options = call.options('Cvs:n:', 0, 1);
    const [path = '-'] = options.operands;
    const start = options.parsed('s', parseOffset) ?? 0;
    const end = start + (options.parsed('n', parseOffset) ?? Infinity);
    return about(
      path,
      withInput(call.sys, path, (fd) => showRows(call, fd, start, end, options.has('v'))),
    );
  },
};

function parseOffset(text: string): number {
  return /^0x[\da-f]{1,13}$/i.test(text) ? Number(text) : parseSize(text);
}

function* showRows(
  call: Invocation,
  fd: number,
  start: number,
  end: number,
  showsAll: boolean,
): Task {
  const address = (offset: number): string => offset.toString(16).padStart(8, '0');
  let [offset, previous, repeats]: [number, Uint8Array, number] = [start, new Uint8Array(0), 0];
  while (offset < end) {
    // A device is read in whole sectors.
    const skipped = offset % CHUNK_BYTES;
    const overlap = skipped % ROW_BYTES === 0 ? 0 : SECTOR_BYTES;
    const chunk = yield* readAt(call.sys, fd, offset - skipped, CHUNK_BYTES + overlap);
    const data = chunk.subarray(
      skipped,
      skipped + Math.min(end - offset, roundUp(CHUNK_BYTES - skipped, ROW_BYTES)),
    );
    if (data.length === 0) break;
    for (let at = 0; at < data.length; at += ROW_BYTES) {
      const row = data.subarray(at, at + ROW_BYTES);
      repeats = !showsAll && sameBytes(row, previous) ? repeats + 1 : 0;
      if (repeats < 2)
        yield* call.print(repeats === 1 ? '*' : `${address(offset + at)}  ${rowText(row)}`);
      previous = row;
    }
    offset += data.length;
    if (chunk.length < CHUNK_BYTES) break;
  }
  if (offset > start) yield* call.print(address(offset));
}

function rowText(row: Uint8Array): string {
  const hex = bytesToHex(row)
    .replace(/../g, '$& ')
    .padEnd(3 * ROW_BYTES);
  const text = String.fromCharCode(...row).replace(/[^ -~]/g, '.');
  return `${hex.slice(0, hex.length / 2)} ${hex.slice(hex.length / 2)} |${text}|`;
}

const sync: Command = {
  usage: '',
  summary: "Puts every volume's changes on its disk.",
  run(call) {
    call.options('', 0, 0);
    return call.sys.sync({});
  },
};

const fsync: Command = {
  usage: 'FILE ...',
  summary: 'Puts files or directories, and their names, on the disk.',
  run: (call) => forEachInput(call, call.options('', 1), (fd) => call.sys.fsync({ fd })),
};

export const CONTENT_COMMANDS: CommandTable = { cat, sha256, wc, cmp, hexdump, sync, fsync };
