/**
 * `fs.cp`. It is made of other file calls, and is no program of the machine's, because the caller's
 * `filter` runs in the middle of it, and may use files or return a promise.
 */
import { joinPath, parentPath } from '../../actors/userland/libc/paths';
import { type PathLike, pathOf } from './arguments';
import type { SyncCalls } from '.';
import { codedError, wrongType } from './errors';
import type { Stats } from './stats';

export interface CopyOptions {
  readonly dereference?: boolean;
  readonly errorOnExist?: boolean;
  readonly filter?: (from: string, to: string) => unknown;
  readonly force?: boolean;
  /** As for `copyFile`. */
  readonly mode?: number;
  readonly preserveTimestamps?: boolean;
  readonly recursive?: boolean;
  readonly verbatimSymlinks?: boolean;
}

export type CopyArguments = [from: PathLike, to: PathLike, options?: CopyOptions | null];

/** Yields what `filter` returns, and is given back whether to copy. */
type Steps = Generator<unknown, void, unknown>;

export function copyTreeSync(fs: SyncCalls, ...args: CopyArguments): void {
  const steps = beginCopy(fs, ...args);
  for (let step = steps.next(); !step.done; step = steps.next(step.value)) {
    if (typeof (step.value as Partial<Promise<unknown>> | undefined)?.then === 'function') {
      const message = "cpSync's filter must not return a promise";
      throw codedError('ERR_INVALID_RETURN_VALUE', message, TypeError);
    }
  }
}

/** Throws at once for a wrong argument. `resume` runs each stretch between two calls of `filter`. */
export function copyTree(
  fs: SyncCalls,
  args: CopyArguments,
  resume: <Result>(stretch: () => Result) => Promise<Result>,
): Promise<void> {
  const steps = beginCopy(fs, ...args);
  return (async () => {
    let step = await resume(() => steps.next());
    while (!step.done) {
      const isWanted: unknown = await step.value;
      step = await resume(() => steps.next(isWanted));
    }
  })();
}

function beginCopy(fs: SyncCalls, ...[from, to, given]: CopyArguments): Steps {
  const options = given ?? {};
  if (typeof options !== 'object') throw wrongType('options', 'an object', options);
  if (options.dereference && options.verbatimSymlinks) {
    const message = 'dereference and verbatimSymlinks cannot both be set';
    throw codedError('ERR_INCOMPATIBLE_OPTION_PAIR', message, TypeError);
  }
  return new TreeCopy(fs, options).copy(pathOf(from), pathOf(to), true);
}

class TreeCopy {
  constructor(
    private readonly fs: SyncCalls,
    private readonly options: CopyOptions,
  ) {}

  *copy(from: string, to: string, isTop = false): Steps {
    const { fs, options } = this;
    if (options.filter && !(yield options.filter(from, to))) return;
    const stat = options.dereference ? fs.statSync : fs.lstatSync;
    const [source, existing] = [stat(from), stat(to, { throwIfNoEntry: false })];
    if (existing) requireReplaceable(source, existing, to);
    if (isTop) this.prepare(source, from, to);
    if (source.isDirectory()) yield* this.copyDirectory(source, existing, from, to);
    else if (source.isSymbolicLink()) this.copyLink(existing, from, to);
    else if (source.isFIFO()) throw refusal('CP_FIFO_PIPE', 'cannot copy a FIFO', from);
    else if (source.isSocket()) throw refusal('CP_SOCKET', 'cannot copy a socket', from);
    else this.copyFile(source, existing, from, to);
  }

  private prepare(source: Stats, from: string, to: string): void {
    const { fs } = this;
    for (let above = normalize(to); source.isDirectory() && above !== '/';) {
      above = parentPath(above);
      if (isSame(source, fs.statSync(above, { throwIfNoEntry: false }))) {
        throw refusal('CP_EINVAL', 'cannot copy a directory into itself', to);
      }
    }
    if (!fs.existsSync(parentPath(to))) fs.mkdirSync(parentPath(to), { recursive: true });
    if (source.isDirectory() && !this.options.recursive) {
      throw refusal('EISDIR', 'a directory is copied only with recursive', from);
    }
  }

  private *copyDirectory(
    source: Stats,
    existing: Stats | undefined,
    from: string,
    to: string,
  ): Steps {
    const { fs } = this;
    if (!existing) fs.mkdirSync(to);
    for (const name of fs.readdirSync(from)) {
      yield* this.copy(joinPath(from, name), joinPath(to, name));
    }
    if (!existing) fs.chmodSync(to, source.mode);
  }

  private copyFile(source: Stats, existing: Stats | undefined, from: string, to: string): void {
    const { fs } = this;
    const { force = true, errorOnExist, mode, preserveTimestamps } = this.options;
    if (existing && !force) {
      if (errorOnExist) throw refusal('CP_EEXIST', 'the target exists', to);
      return;
    }
    if (existing) fs.unlinkSync(to);
    fs.copyFileSync(from, to, mode);
    if (preserveTimestamps) fs.utimesSync(to, source.atime, source.mtime);
  }

  private copyLink(existing: Stats | undefined, from: string, to: string): void {
    const { fs } = this;
    const text = fs.readlinkSync(from);
    const isKept = this.options.verbatimSymlinks === true || text.startsWith('/');
    if (existing?.isSymbolicLink()) fs.unlinkSync(to);
    fs.symlinkSync(isKept ? text : normalize(joinPath(parentPath(from), text)), to);
  }
}

function requireReplaceable(source: Stats, existing: Stats, to: string): void {
  if (isSame(source, existing)) throw refusal('CP_EINVAL', 'cannot copy a file onto itself', to);
  if (source.isDirectory() === existing.isDirectory()) return;
  throw source.isDirectory()
    ? refusal('CP_DIR_TO_NON_DIR', 'cannot replace a file with a directory', to)
    : refusal('CP_NON_DIR_TO_DIR', 'cannot replace a directory with a file', to);
}

function isSame(one: Stats, other: Stats | undefined): boolean {
  return one.ino === other?.ino && one.dev === other.dev;
}

function refusal(code: string, reason: string, path: string): Error {
  const error = codedError(`ERR_FS_${code}`, `${reason}, cp '${path}'`);
  return Object.assign(error, { syscall: 'cp', path });
}

/** An absolute path without `.` or `..`. A relative one is taken from the root. */
function normalize(path: string): string {
  const names: string[] = [];
  for (const name of path.split('/')) {
    if (name === '..') names.pop();
    else if (name !== '.' && name !== '') names.push(name);
  }
  return `/${names.join('/')}`;
}
