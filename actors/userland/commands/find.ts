/** find. With no pipes in this shell, `-exec` is the way to run a command on many files. */
import type { Task } from '../../../messages/bus/task';
import { SECTOR_BYTES } from '../../../ufs/bytes';
import { compareTimes, isDirectory, PERMISSION_BITS } from '../../../ufs/inode';
import { baseName } from '../libc/paths';
import {
  CommandError,
  lookUp,
  Options,
  parseCount,
  parseSize,
  UsageError,
} from '../shell/arguments';
import { about, type Command, type Invocation } from '../shell/command';
import { runNested } from '../shell/execute';
import { typeLetter } from '../shell/format';
import { patternMatcher } from '../shell/glob';
import { type MachineStatus, MachineTree } from '../shell/machine-tree';
import { parseAccount, parseFileFlags, parseMode } from '../shell/modes';
import { type Visit, walk } from '../shell/walk';
import { Listing } from './ls';

type Found = Visit<MachineStatus>;
type Test = (found: Found) => Task<boolean>;

export const find: Command = {
  usage: '[-Hdsx] PATH ... [EXPRESSION]',
  summary:
    'Walks trees. Tests: -name -iname -path -type -size -links -inum -perm -flags -user -group\n' +
    '-newer -mmin -mtime -empty. Actions: -print -ls -delete -prune -exec COMMAND {} \\; (or +).\n' +
    'Also ! -a -o \\( \\) -maxdepth -mindepth -depth -xdev.',
  walksTrees: true,
  *run(call) {
    const words = [...call.args];
    const take = (belongs: RegExp): string[] => {
      const end = words.findIndex((word) => !belongs.test(word));
      return words.splice(0, end < 0 ? words.length : end);
    };
    const options = new Options(take(/^-[Hdsx]+$/), 'Hdsx');
    const roots = take(/^(?![-!(])/);
    const search = new Search(call, options, words);
    const test = yield* search.parse();
    for (const root of roots.length > 0 ? roots : ['.']) yield* search.walk(root, test);
    yield* search.finish();
  },
};

/** `+N` is more than N, and `-N` less. */
function comparison(text: string, parse = parseCount): (value: number) => boolean {
  const limit = parse(text.replace(/^[-+]/, ''));
  const sign = { '+': 1, '-': -1 }[text[0]] ?? 0;
  return (value) => Math.sign(value - limit) === sign;
}

/** `-BITS` asks for all of them, `+BITS` for any, and plain `BITS` for exactly those. */
function bitTest(text: string, parse: (text: string) => number): (bits: number) => boolean {
  const wanted = parse(text.replace(/^[-+]/, ''));
  if (text.startsWith('+')) return (bits) => (bits & wanted) !== 0;
  return (bits) => (text.startsWith('-') ? bits & wanted : bits) === wanted;
}

function on<Value>(valueOf: (found: Found) => Value, holds: (value: Value) => boolean): Test {
  return function* (found) {
    return holds(valueOf(found));
  };
}

/** The tests that take one argument and need only the file's status. */
const TESTS: Record<string, (text: string) => Test> = {
  '-name': (text) => on(({ path }) => baseName(path), patternMatcher(text)),
  '-iname': (text) =>
    on(({ path }) => baseName(path).toLowerCase(), patternMatcher(text.toLowerCase())),
  '-path': (text) => on(({ path }) => path, patternMatcher(text)),
  '-links': (text) => on(({ status }) => status.links, comparison(text)),
  '-inum': (text) => on(({ status }) => status.file.inode, comparison(text)),
  '-user': (text) => on(({ status }) => status.uid, comparison(String(parseAccount('user', text)))),
  '-group': (text) =>
    on(({ status }) => status.gid, comparison(String(parseAccount('group', text)))),
  '-perm': (text) =>
    on(
      ({ status }) => status.mode & PERMISSION_BITS,
      bitTest(text, (mode) => parseMode(mode, 0)(0)),
    ),
  '-flags': (text) =>
    on(
      ({ status }) => status.flags,
      bitTest(text, (flags) => parseFileFlags(flags)(0)),
    ),
  '-size'(text) {
    const unit = /\d$/.test(text) ? SECTOR_BYTES : 1;
    return on(
      ({ status }) => Math.ceil(status.size / unit),
      comparison(text.replace(/c$/, ''), parseSize),
    );
  },
  '-type'(text) {
    if (!/^[fdlpscb]$/.test(text)) throw new CommandError(`-type: ${text}: unknown type`);
    return on(
      ({ status }) => typeLetter(status),
      (letter) => letter === text.replace('f', '-'),
    );
  },
};

class Search {
  private shallowest = 0;
  private deepest = Infinity;
  private contentsFirst: boolean;
  private staysOnVolume: boolean;
  private hasAction = false;
  private isPruned = false;
  /** The commands of `-exec ... +`, which gather paths and run at the end. */
  private readonly batches: { readonly words: string[]; readonly paths: string[] }[] = [];

  constructor(
    private readonly call: Invocation,
    private readonly options: Options,
    private readonly words: string[],
  ) {
    this.contentsFirst = options.has('d');
    this.staysOnVolume = options.has('x');
  }

  *parse(): Task<Test> {
    const test = this.words.length === 0 ? always() : yield* this.alternatives();
    if (this.words.length > 0) throw new UsageError(`${this.words[0]}: no beginning '('`);
    return this.hasAction
      ? test
      : both(
          test,
          always(({ path }) => this.call.print(path)),
        );
  }

  walk(root: string, test: Test): Task<unknown> {
    let device: string | undefined;
    return walk(this.call, new MachineTree(this.call.sys), root, {
      followRoot: this.options.has('H'),
      enter: (found) => this.enter(found, test, (device ??= found.status.file.device)),
      leave: (found) => this.examine(found, this.contentsFirst ? test : always()),
    });
  }

  *finish(): Task {
    for (const { words, paths } of this.batches) {
      if (paths.length > 0 && (yield* runNested(this.call, [...words, ...paths])) !== 0)
        this.call.status = 1;
    }
  }

  private *enter(found: Found, test: Test, device: string): Task<boolean> {
    const isLeaf =
      found.depth >= this.deepest || (this.staysOnVolume && found.status.file.device !== device);
    this.isPruned = false;
    if (isLeaf || !this.contentsFirst) yield* this.examine(found, test);
    return !isLeaf && !this.isPruned;
  }

  private *examine(found: Found, test: Test): Task {
    if (found.depth >= this.shallowest) yield* test(found);
  }

  private *alternatives(): Task<Test> {
    let first = yield* this.primary();
    while (this.words.length > 0 && !/^(-or?|\))$/.test(this.words[0])) {
      this.skip('-a', '-and');
      first = both(first, yield* this.primary());
    }
    if (!this.skip('-o', '-or')) return first;
    return not(both(not(first), not(yield* this.alternatives())));
  }

  private *primary(): Task<Test> {
    if (this.skip('!', '-not')) return not(yield* this.primary());
    if (this.skip('(')) {
      const inner = yield* this.alternatives();
      if (!this.skip(')')) throw new UsageError("(: missing closing ')'");
      return inner;
    }
    const name = this.argument('the expression');
    if (name === '-newer') {
      const path = this.argument(name);
      const { mtime } = yield* about(path, this.call.sys.stat({ path }));
      return on(
        ({ status }) => compareTimes(status.mtime, mtime),
        (order) => order > 0,
      );
    }
    if (name === '-mmin' || name === '-mtime') {
      const now = this.call.kernel.clock.seconds;
      const unit = name === '-mmin' ? 60 : 86_400;
      const age = ({ status }: Found): number => Math.ceil((now - status.mtime.seconds) / unit);
      return on(age, comparison(this.argument(name)));
    }
    if (name === '-empty') return (found) => isEmpty(this.call, found);
    return lookUp(TESTS, name)?.(this.argument(name)) ?? this.setting(name) ?? this.action(name);
  }

  private setting(name: string): Test | undefined {
    if (name === '-maxdepth') this.deepest = parseCount(this.argument(name));
    else if (name === '-mindepth') this.shallowest = parseCount(this.argument(name));
    else if (name === '-depth') this.contentsFirst = true;
    else if (name === '-xdev') this.staysOnVolume = true;
    else if (name === '-prune') return on(() => (this.isPruned = true), Boolean);
    else return undefined;
    return always();
  }

  private action(name: string): Test {
    const { call } = this;
    this.hasAction = true;
    if (name === '-print') return always(({ path }) => call.print(path));
    if (name === '-exec') return this.execution();
    if (name === '-ls') {
      const listing = new Listing(call, new Options(['-ils'], 'ils'));
      return always(({ path, status }) => listing.show([{ name: path, path, status }]));
    }
    if (name !== '-delete') throw new CommandError(`${name}: unknown primary or operator`);
    this.contentsFirst = true;
    return always(function* ({ path, status }) {
      if (path !== '.') yield* call.sys[isDirectory(status) ? 'rmdir' : 'unlink']({ path });
    });
  }

  private execution(): Test {
    const end = this.words.findIndex(
      (word, at) => word === ';' || (word === '+' && this.words[at - 1] === '{}'),
    );
    if (end < 1) throw new CommandError('-exec: no command, or no terminating ";" or "+"');
    const words = this.words.splice(0, end);
    const { call } = this;
    if (this.skip(';')) {
      return function* ({ path }) {
        const filled = words.map((word) => word.split('{}').join(path));
        return (yield* runNested(call, filled)) === 0;
      };
    }
    this.skip('+');
    const paths: string[] = [];
    this.batches.push({ words: words.slice(0, -1), paths });
    return on(({ path }) => paths.push(path), Boolean);
  }

  private skip(...choices: string[]): boolean {
    return choices.includes(this.words[0]) && this.words.shift() !== undefined;
  }

  private argument(owner: string): string {
    const word = this.words.shift();
    if (word === undefined) throw new UsageError(`${owner} requires additional arguments`);
    return word;
  }
}

function always(action?: (found: Found) => Task): Test {
  return function* (found) {
    if (action) yield* action(found);
    return true;
  };
}

function both(first: Test, second: Test): Test {
  return function* (found) {
    return (yield* first(found)) && (yield* second(found));
  };
}

function not(test: Test): Test {
  return function* (found) {
    return !(yield* test(found));
  };
}

function* isEmpty({ sys }: Invocation, { path, status }: Found): Task<boolean> {
  if (isDirectory(status)) return (yield* sys.readdir({ path })).length === 0;
  return typeLetter(status) === '-' && status.size === 0;
}
