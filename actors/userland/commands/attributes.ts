/** FreeBSD's four commands for extended attributes. */
import { bytesToHex } from '@noble/hashes/utils';
import type { Task } from '../../../messages/bus/task';
import { concatBytes } from '../../../ufs/bytes';
import { AttributeSpace } from '../../../ufs/extended-attributes';
import { decodeText, encodeText } from '../../../ufs/names';
import { readRest, STANDARD_INPUT } from '../libc/io';
import { CommandError, lookUp, type Options } from '../shell/arguments';
import type { Command, CommandTable, Invocation } from '../shell/command';

function parseSpace(text: string): number {
  const space = lookUp<number>(AttributeSpace, text);
  if (space === undefined) throw new CommandError(`${text}: not a name space: use user or system`);
  return space;
}

function report(call: Invocation, options: Options, path: string, values: readonly string[]): Task {
  return options.has('q') ? call.print(...values) : call.print(path, ...values);
}

const setextattr: Command = {
  usage: '[-n] user|system NAME VALUE FILE ... | -i user|system NAME FILE ...',
  summary: 'Sets an extended attribute: -n with a zero byte at its end, -i from standard input.',
  *run(call) {
    const options = call.options('inq', call.options('inq').has('i') ? 3 : 4);
    const [spaceName, name, ...paths] = options.operands;
    const space = parseSpace(spaceName);
    const chunks = options.has('i')
      ? yield* readRest(call.sys, STANDARD_INPUT)
      : paths.splice(0, 1).map(encodeText);
    const value = concatBytes([...chunks, new Uint8Array(options.has('n') ? 1 : 0)]);
    yield* call.forEach(paths, (path) => call.sys.extattrSet({ path, space, name, value }));
  },
};

const getextattr: Command = {
  usage: '[-qx] user|system NAME FILE ...',
  summary: "Prints an extended attribute: -x in hexadecimal, -q without the file's name.",
  run(call) {
    const options = call.options('qx', 3);
    const [spaceName, name, ...paths] = options.operands;
    const space = parseSpace(spaceName);
    return call.forEach(paths, function* (path) {
      const value = yield* call.sys.extattrGet({ path, space, name });
      const text = options.has('x')
        ? bytesToHex(value).replace(/..(?=.)/g, '$& ')
        : decodeText(value);
      yield* report(call, options, path, [text]);
    });
  },
};

const rmextattr: Command = {
  usage: 'user|system NAME FILE ...',
  summary: 'Removes an extended attribute.',
  run(call) {
    const [spaceName, name, ...paths] = call.options('q', 3).operands;
    const space = parseSpace(spaceName);
    return call.forEach(paths, (path) => call.sys.extattrDelete({ path, space, name }));
  },
};

const lsextattr: Command = {
  usage: '[-q] user|system FILE ...',
  summary: 'Lists the names of extended attributes.',
  run(call) {
    const options = call.options('q', 2);
    const [spaceName, ...paths] = options.operands;
    const space = parseSpace(spaceName);
    return call.forEach(paths, function* (path) {
      yield* report(call, options, path, yield* call.sys.extattrList({ path, space }));
    });
  },
};

export const ATTRIBUTE_COMMANDS: CommandTable = { setextattr, getextattr, rmextattr, lsextattr };
