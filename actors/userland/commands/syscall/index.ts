/** `syscall`: single system calls, with the arguments and the output of the pjdfstest suite. */
import { isSystemError } from '../../../../messages/errors';
import type { Task } from '../../../../messages/bus/task';
import { CommandError, lookUp } from '../../shell/arguments';
import { about, type Command, type Invocation } from '../../shell/command';
import { Arguments, parseNumber } from './arguments';
import { type Call, CALLS } from './calls';

export const syscall: Command = {
  usage: '[-u UID] [-g GID,...] [-U UMASK] [-s LEVEL] NAME ARG ... [: NAME ARG ...] | -l',
  summary:
    "Makes system calls, and prints 0, the value asked for, or the errno's name, at which it stops.\n" +
    'An FD of 0 is the first file that this command has opened. -l lists the calls.',
  *run(call) {
    const { sys } = call;
    const options = call.options('lu:g:U:s:', call.args[0] === '-l' ? 0 : 1);
    if (options.has('l')) {
      yield* call.printAll(
        Object.keys(CALLS)
          .sort()
          .map((name) => `${name} ${CALLS[name][0]}`.replace(/ +/g, ' ').trim()),
      );
      return;
    }
    const uid = options.parsed('u', parseNumber) ?? 0;
    const gids = options.value('g')?.split(',').map(parseNumber) ?? [0];
    const level = options.parsed('s', parseNumber);
    if (level !== undefined)
      yield* about('cannot set the security level', sys.setSecureLevel({ level }));
    if (options.has('ug'))
      yield* about('cannot change credentials', sys.setCredentials({ uid, gids }));
    yield* sys.umask({ mask: options.parsed('U', parseNumber) ?? 0 });
    const descriptors: number[] = [];
    // As in pjdfstest, a call's arguments are not looked at until those before it have been made.
    for (const [name = '', ...words] of splitChain(options.operands)) {
      const [, perform] = checked(name, words);
      yield* call.print(yield* answer(call, perform, new Arguments(words, descriptors)));
      if (call.status !== 0) return;
    }
  },
};

function splitChain(words: readonly string[]): string[][] {
  const chain: string[][] = [[]];
  for (const word of words) {
    if (word === ':') chain.push([]);
    else chain[chain.length - 1].push(word);
  }
  return chain;
}

function checked(name: string, words: readonly string[]): Call {
  const known = lookUp(CALLS, name);
  if (!known) throw new CommandError(`'${name}' is not supported; \`syscall -l\` lists the calls`);
  const parameters = known[0].split(' ').filter(Boolean);
  const fewest = parameters.filter((parameter) => !parameter.startsWith('[')).length;
  if (words.length >= fewest && words.length <= parameters.length) return known;
  throw new CommandError(
    `too ${words.length < fewest ? 'few' : 'many'} arguments: ${[name, ...parameters].join(' ')}`,
  );
}

function* answer(call: Invocation, perform: Call[1], args: Arguments): Task<string> {
  try {
    const reply = yield* perform(call.sys, args);
    return typeof reply === 'string' ? reply : '0';
  } catch (error) {
    if (!isSystemError(error)) throw error;
    call.status = 1;
    return error.code;
  }
}
