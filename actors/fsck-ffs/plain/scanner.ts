/**
 * The WebAssembly module behind the short cuts. A check of half a second is over before JavaScript's
 * compiler has caught up with it, whereas WebAssembly is fast from its first call.
 *
 * All checks share the one module. So a caller takes what it needs from the lists before it sleeps.
 */
import { copyBytes, HOST_IS_LITTLE_ENDIAN } from '../../../ufs/bytes';
import { inodeLayout, UFS2_ONLY } from '../../../ufs/inode';
import type { Superblock } from '../../../ufs/superblock';
import { COMPILED } from './compiled';

type Place =
  | 'INPUT'
  | 'KINDS'
  | 'LINKS'
  | 'RUNS'
  | 'DIRECTORIES'
  | 'WANTED'
  | 'INDIRECT'
  | 'ENTRIES'
  | 'CENSUS';
type Count = 'files' | 'afterLastFile' | 'runWords' | 'directoryWords' | 'wantedWords';

/** The files in assembly/ describe each of these. */
interface Exports extends Record<Place | Count, { readonly value: number }> {
  readonly memory: { readonly buffer: ArrayBuffer };
  readonly setByteOrder: (littleEndian: boolean) => void;
  readonly setInodeLayout: (...bytes: number[]) => void;
  readonly setGeometry: (...sizes: number[]) => void;
  readonly scanInodes: (start: number, end: number) => number;
  /** Gives 1 for true. */
  readonly scanIndirect: () => number;
  readonly scanDirectory: (start: number, length: number) => number;
  readonly firstSuspect: (
    count: number,
    states: number,
    links: number,
    references: number,
  ) => number;
  readonly markInodes: (count: number, states: number, map: number) => number;
  readonly takeCensus: (
    fragments: number,
    perBlock: number,
    freeMap: number,
    clusterMap: number,
  ) => void;
}

interface Engine {
  Module: new (bytes: Uint8Array) => object;
  Instance: new (module: object) => { readonly exports: unknown };
}

export class Scanner {
  readonly kinds: Uint8Array;
  readonly links: Uint16Array;
  readonly runs: Int32Array;
  readonly directories: Int32Array;
  readonly wanted: Int32Array;
  readonly indirect: Uint8Array;
  readonly entries: Int32Array;
  readonly census: Int32Array;
  private readonly input: Uint8Array;
  private holder: object | undefined = undefined;

  constructor(readonly exports: Exports) {
    const { buffer } = exports.memory;
    this.input = new Uint8Array(buffer, exports.INPUT.value);
    this.kinds = new Uint8Array(buffer, exports.KINDS.value);
    this.links = new Uint16Array(buffer, exports.LINKS.value);
    this.runs = new Int32Array(buffer, exports.RUNS.value);
    this.directories = new Int32Array(buffer, exports.DIRECTORIES.value);
    this.wanted = new Int32Array(buffer, exports.WANTED.value);
    this.indirect = new Uint8Array(buffer, exports.INDIRECT.value);
    this.entries = new Int32Array(buffer, exports.ENTRIES.value);
    this.census = new Int32Array(buffer, exports.CENSUS.value);
  }

  /** The input, for a caller that lays it out itself. It has room for `BATCH_BYTES`. */
  takeInput(): Uint8Array {
    this.holder = undefined;
    return this.input;
  }

  /** Copies in the holder's bytes, which are at most `BATCH_BYTES`. False if they were still there. */
  load(fs: Superblock, holder: { readonly bytes: Uint8Array }): boolean {
    if (holder === this.holder) return false;
    this.holder = holder;
    copyBytes(holder.bytes, this.input);
    const { setByteOrder, setInodeLayout, setGeometry } = this.exports;
    const { size, sectors, flags, pointers } = inodeLayout(fs);
    const attributes = fs.version === 2 ? UFS2_ONLY.attributeBytes : pointers;
    const reach = Math.min(fs.sizeFragments, 2 ** 31 - 1);
    setByteOrder(fs.littleEndian);
    setInodeLayout(fs.inodeBytes, fs.pointerBytes, size, sectors, flags, attributes, pointers);
    setGeometry(fs.fragmentBytes, fs.fragmentsPerBlock, reach, Math.max(fs.maxInlineLinkBytes, 0));
    return true;
  }
}

let shared: { readonly scanner: Scanner | undefined } | undefined;

/** Undefined where the module cannot run. The passes then take no short cuts. */
export function sharedScanner(): Scanner | undefined {
  return (shared ??= { scanner: start() }).scanner;
}

function start(): Scanner | undefined {
  const { WebAssembly: engine } = globalThis as { WebAssembly?: Engine };
  // The module's memory is little-endian, and the views of it have the host's byte order.
  if (!engine || !HOST_IS_LITTLE_ENDIAN) return undefined;
  try {
    const bytes = Uint8Array.from(atob(COMPILED), (character) => character.charCodeAt(0));
    return new Scanner(new engine.Instance(new engine.Module(bytes)).exports as Exports);
  } catch {
    // The processor lacks vector instructions, or `ulimit -v` leaves no room for the module's memory.
    return undefined;
  }
}
