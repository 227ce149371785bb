/** The commands of a puzzle, drawn from a seed, with what programs see after each. */
import type { Random } from '../../../messages/bus/random';

export const PATHS = ['/a', '/b', '/c'];
/** All of one length, so that no size can cut a word short. */
const WORDS = ['apple', 'berry', 'lemon', 'mango', 'olive', 'peach'];
const KINDS = ['write', 'write', 'mv', 'mv', 'ln', 'rm'];

type Change = 'create' | 'overwrite' | 'name';

export class PuzzleScript {
  readonly preparation: readonly string[];
  readonly commands: string[] = [];
  readonly words: string[] = [];
  /** The word under each of `PATHS`, at the start and after each command. */
  readonly history: (string | undefined)[][] = [];
  /** Two names for one file share the object. */
  private readonly files = new Map<string, { word: string }>();
  /** The changes since everything was last on the disk. */
  private unflushed: Change[] = [];

  constructor(private readonly random: Random) {
    this.preparation = PATHS.slice(0, 2).map((path) => this.write(path));
    this.unflushed = [];
    this.noteWords();
    for (let left = random.between(3, 4); left > 0; left--) {
      const flushes = this.fairFlushes(left === 1);
      this.commands.push(
        flushes.length > 0 && random.chance(0.6) ? this.flush(random.pick(flushes)) : this.change(),
      );
      this.noteWords();
    }
  }

  private noteWords(): void {
    this.history.push(PATHS.map((path) => this.files.get(path)?.word));
  }

  /**
   * A flush writes whole blocks, and so may save a neighbour's change by luck. No student could work
   * that out, so those flushes are left out. So is a last one that would leave nothing in doubt.
   */
  private fairFlushes(isLast: boolean): string[] {
    const { unflushed } = this;
    const previous = this.commands.at(-1) ?? 'sync';
    if (previous.includes('sync')) return [];
    const ofDirectory = unflushed.includes('overwrite') ? [] : ['fsync /'];
    if (isLast) return unflushed.includes('create') ? ofDirectory : [];
    const isOneWrite = unflushed.length === 1 && unflushed[0] !== 'name';
    return [...ofDirectory, isOneWrite ? previous.replace(/.*>/, 'fsync') : 'sync'];
  }

  private flush(command: string): string {
    this.unflushed = command === 'fsync /' ? this.unflushed.filter((kind) => kind !== 'name') : [];
    return command;
  }

  private change(): string {
    const { random, files } = this;
    const [kind, [path, file], other] = [
      random.pick(KINDS),
      random.pick([...files]),
      random.pick(PATHS),
    ];
    const isPossible = { rm: files.size > 1, mv: files.get(other) !== file, ln: !files.has(other) }[
      kind
    ];
    if (!isPossible) return this.write(other);
    this.unflushed.push('name');
    if (kind !== 'rm') files.set(other, file);
    if (kind !== 'ln') files.delete(path);
    return kind === 'rm' ? `rm ${path}` : `${kind} ${path} ${other}`;
  }

  private write(path: string): string {
    const word = WORDS[this.words.length];
    const file = this.files.get(path);
    this.words.push(word);
    this.unflushed.push(file ? 'overwrite' : 'create');
    this.files.set(path, Object.assign(file ?? {}, { word }));
    return `echo ${word} > ${path}`;
  }
}
