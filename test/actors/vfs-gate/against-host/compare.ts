/** Runs random sequences of calls here and on the host, and throws at the first disagreement. */
import * as assert from 'node:assert';
import * as fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import fc from 'fast-check';
import type { Kernel } from '../../../../messages/bus/kernel';
import { MICROS_PER_SECOND } from '../../../../messages/bus/scheduler';
import type { SystemCalls } from '../../../../messages/system-calls';
import type { Task } from '../../../../messages/bus/task';
import { type MachineOptions, MODES, TestMachine } from '../../../support/kernel';
import { referenceComplaints } from '../../../support/outside';
import { writeFile } from '../../../support/programs';
import { MEBIBYTE } from '../../../support/volumes';
import { isKnownDifference } from './differences';
import { hostCalls } from './host';
import {
  answerTo,
  type Arguments,
  type CallName,
  closeSlot,
  describeTree,
  type Operation,
  operation,
  type PathChoice,
  type Slots,
} from './operations';

export interface Setting extends MachineOptions {
  /** Fill the volume first, until only this much is free. */
  readonly freeBytes?: number;
}

const SMALL_BLOCKS = '-b 4096 -f 512';
const VARIANTS: Record<string, Setting> = {
  'the defaults': {},
  'a tiny cache': { cacheBytes: 128 * 1024, newfs: SMALL_BLOCKS },
  'a nearly full volume': { sizeBytes: MEBIBYTE, newfs: SMALL_BLOCKS, freeBytes: 24 * 1024 },
};

export const SETTINGS: Record<string, Setting> = {
  ...Object.fromEntries(
    MODES.flatMap((mode) =>
      Object.entries(VARIANTS).map(([name, variant]) => [`${mode}, ${name}`, { mode, ...variant }]),
    ),
  ),
  UFS1: { newfs: `-O1 ${SMALL_BLOCKS}` },
  'big-endian UFS1': { newfs: '-O1 --byte-order big', mode: 'synchronous' },
  'big-endian UFS2 with every check-hash': { newfs: '--byte-order big --check-hashes all' },
};

/** Paths stay short enough for both sides, whatever is later renamed above them. */
const MAX_PATH_BYTES = 1000;
/** A write may need a block and three levels of indirect blocks at once. */
const MOST_BLOCKS_AT_ONCE = 4;

/** How often each call gave each kind of answer: `rename ok`, `write ENOSPC`. */
export type Tally = Map<string, number>;

export function compareWithHost(
  setting: Setting,
  { seed, sequences, calls }: { seed: number; sequences: number; calls: number },
): Tally {
  const tally: Tally = new Map();
  const sequence = fc.array(operation, { maxLength: calls, size: 'max' });
  const property = fc.property(sequence, (operations) => runSequence(setting, operations, tally));
  fc.assert(property, { seed, numRuns: sequences, unbiased: true, includeErrorInReport: true });
  return tally;
}

function runSequence(setting: Setting, operations: readonly Operation[], tally: Tally): void {
  const root = fs.mkdtempSync(join(tmpdir(), 'bgfsck-'));
  const umask = process.umask(0o022);
  try {
    const machine = new TestMachine(setting);
    machine.run((sys, kernel) => new Comparison(sys, kernel, root, tally).run(setting, operations));
    machine.halt();
    assert.deepStrictEqual([...machine.check()], []);
    assert.deepStrictEqual([...referenceComplaints(machine.store())], []);
  } finally {
    process.umask(umask);
    fs.rmSync(root, { recursive: true });
  }
}

class Comparison {
  private readonly host: SystemCalls;
  private readonly ourSlots: Slots = [];
  private readonly hostSlots: Slots = [];

  constructor(
    private readonly sys: SystemCalls,
    private readonly kernel: Kernel,
    private readonly root: string,
    private readonly tally: Tally,
  ) {
    this.host = hostCalls(root);
  }

  *run({ freeBytes }: Setting, operations: readonly Operation[]): Task {
    const { sys } = this;
    yield* sys.mkdir({ path: '/work', mode: 0o700 });
    yield* sys.chdir({ path: '/work' });
    if (freeBytes !== undefined) yield* fill(sys, freeBytes);
    try {
      for (const step of operations) yield* this.perform(step);
      yield* this.remount();
      assert.deepStrictEqual(yield* describeTree(sys), yield* describeTree(this.host));
    } finally {
      yield* closeAll(this.host, this.hostSlots);
    }
  }

  private *perform(step: Operation): Task {
    const { call } = step;
    if (call === 'sync') return yield* this.sys.sync({});
    if (call === 'pause') return yield* this.kernel.scheduler.sleep(20 * MICROS_PER_SECOND);
    if (call === 'remount') return yield* this.remount();
    const paths = listPaths(this.root);
    const args = { ...step, path: choose(paths, step.path), other: choose(paths, step.other) };
    const deepest = Math.max(0, ...paths.map(({ path }) => Buffer.byteLength(path)));
    const growth = Buffer.byteLength(args.other) - Buffer.byteLength(args.path);
    const longest = Math.max(Buffer.byteLength(args.path), Buffer.byteLength(args.other));
    if (Math.max(longest, call === 'rename' ? deepest + growth : 0) > MAX_PATH_BYTES) return;
    yield* this.compare(call, args);
  }

  /** The host has room to spare, so it does only as much as there was room for here. */
  private *compare(call: CallName, args: Arguments): Task {
    const ours = yield* answerTo(call, this.sys, args, this.ourSlots);
    const kind = `${call} ${typeof ours === 'string' && /^(E[A-Z]+|not made)$/.test(ours) ? ours : 'ok'}`;
    this.tally.set(kind, (this.tally.get(kind) ?? 0) + 1);
    const length = call.endsWith('write') && typeof ours === 'number' ? ours : args.length;
    if (ours === 'ENOSPC' || length < args.length) yield* requireFull(this.sys);
    if (ours === 'ENOSPC') return;

    const theirs = yield* answerTo(call, this.host, { ...args, length }, this.hostSlots);
    if (isKnownDifference(call, ours, theirs)) return;
    assert.equal(
      JSON.stringify(ours),
      JSON.stringify(theirs),
      `${call} ${JSON.stringify(args)} gave ${JSON.stringify(ours)}, and on the host ${JSON.stringify(theirs)}`,
    );
  }

  /** Whatever is read after this comes from the disk. */
  private *remount(): Task {
    const { sys } = this;
    yield* closeAll(sys, this.ourSlots);
    yield* closeAll(this.host, this.hostSlots);
    const { device, options } = yield* sys.statfs({ path: '/' });
    yield* sys.chdir({ path: '/' });
    yield* sys.unmount({ path: '/' });
    yield* sys.mount({ device, path: '/', options });
    yield* sys.chdir({ path: '/work' });
  }
}

function* closeAll(sys: SystemCalls, slots: Slots): Task {
  for (const slot of slots.keys()) yield* closeSlot(sys, slot, slots);
}

function* fill(sys: SystemCalls, freeBytes: number): Task {
  const { freeFragments, fragmentBytes } = yield* sys.statfs({ path: '/' });
  yield* writeFile(sys, '/ballast', new Uint8Array(freeFragments * fragmentBytes - freeBytes));
}

function* requireFull(sys: SystemCalls): Task {
  const { freeFragments, fragmentBytes, blockBytes } = yield* sys.statfs({ path: '/' });
  // Free fragments may lie scattered, and be of no use for a whole block.
  const limit = 2 * MOST_BLOCKS_AT_ONCE * blockBytes;
  assert.ok(
    freeFragments * fragmentBytes < limit,
    `no space, with ${freeFragments} fragments free`,
  );
}

interface Listed {
  readonly path: string;
  readonly kind: 'file' | 'directory' | 'link';
}

function listPaths(root: string, directory = '.'): Listed[] {
  const entries = fs.readdirSync(join(root, directory), { withFileTypes: true });
  return entries
    .sort((a, b) => (a.name < b.name ? -1 : 1))
    .flatMap((entry): Listed[] => {
      const path = `${directory}/${entry.name}`;
      if (entry.isDirectory()) return [{ path, kind: 'directory' }, ...listPaths(root, path)];
      return [{ path, kind: entry.isFile() ? 'file' : 'link' }];
    });
}

/** The top directory is never chosen itself: on the host it has a name, and here it is `.`. */
function choose(paths: readonly Listed[], { from, index, child }: PathChoice): string {
  const fitting = paths.filter(({ kind }) => from === 'anything' || kind === from);
  const starts = [...(child === undefined ? [] : ['.']), ...fitting.map(({ path }) => path)];
  const start = starts[index % starts.length] ?? './a';
  return child === undefined ? start : `${start}/${child}`;
}
