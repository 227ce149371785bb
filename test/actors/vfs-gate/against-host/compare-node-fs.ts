/** Makes random calls of `node:fs` on `system.fs` and on the host, and throws at the first disagreement. */
import * as assert from 'node:assert';
import hostFs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import fc from 'fast-check';
import { boot } from '../../../../boot';
import type { Tally } from './compare';
import { isKnownDifference } from './differences';
import { type NodeCall, nodeCall, type Placeholder } from './node-calls';

type Fs = typeof hostFs;
type Functions = Record<string, (...args: unknown[]) => unknown>;
type Failure = NodeJS.ErrnoException & { dest?: string };

const METHODS: Record<string, string> = { fdatasync: 'datasync', fsync: 'sync' };

export async function compareNodeFsWithHost(run: {
  seed: number;
  sequences: number;
  calls: number;
}): Promise<Tally> {
  const tally: Tally = new Map();
  const sequence = fc.array(nodeCall, { maxLength: run.calls, size: 'max' });
  await fc.assert(
    fc.asyncProperty(sequence, (calls) => runSequence(calls, tally)),
    { seed: run.seed, numRuns: run.sequences, unbiased: true, includeErrorInReport: true },
  );
  return tally;
}

/** The machine has a directory of the same name as the host's, so that paths can be compared. */
async function runSequence(calls: readonly NodeCall[], tally: Tally): Promise<void> {
  const root = hostFs.realpathSync(hostFs.mkdtempSync(join(tmpdir(), 'bgfsck-')));
  const umask = process.umask(0o022);
  const { fs } = boot({ disks: { '/dev/ada0p2': 'new:8m:-U' } });
  fs.mkdirSync(root, { recursive: true });
  const [ours, host] = [new Side(fs, root), new Side(hostFs, root)];
  try {
    for (const call of calls) {
      if (host.wouldDiffer(call)) continue;
      const [answer, expected] = [await ours.answerTo(call), await host.answerTo(call)];
      const kind = `${call.name} ${answer.code ?? 'ok'}`;
      tally.set(kind, (tally.get(kind) ?? 0) + 1);
      if (isKnownDifference(call.name, answer.code, expected.code)) continue;
      assert.equal(
        textOf(answer),
        textOf(expected),
        `${textOf(call)}\n${textOf([answer, expected])}`,
      );
    }
    assert.equal(textOf(ours.tree()), textOf(host.tree()));
  } finally {
    await host.closeAll();
    process.umask(umask);
    hostFs.rmSync(root, { recursive: true });
  }
}

function textOf(value: unknown): string {
  return JSON.stringify(value, (_, each) => (typeof each === 'bigint' ? `${each}n` : each));
}

class Side {
  private readonly slots: { handle?: hostFs.promises.FileHandle; fd: number; appends: boolean }[] =
    [];

  constructor(
    private readonly fs: Fs,
    private readonly root: string,
  ) {}

  /** Whether the call cannot be made, or is one that `differences.ts` says is left out. */
  wouldDiffer({ name, args }: NodeCall): boolean {
    const [first] = args as Placeholder[];
    if (first?.is === 'descriptor') {
      const open = this.slots[first.slot];
      if (!open) return true;
      if (name === 'readFile') return !this.canRead(open.fd);
      return open.appends && /^writev?$/.test(name) && args.length > 2;
    }
    const kindOf = (path: Placeholder) => {
      try {
        return this.fs.lstatSync(this.make(path) as string);
      } catch {
        return undefined;
      }
    };
    if (name === 'link') return kindOf(first)?.isSymbolicLink() ?? false;
    if (name === 'copyFile') return this.leadsToDirectory(first);
    return name === 'cp' && this.tree().some((line) => line.includes(' -> '));
  }

  async answerTo(call: NodeCall): Promise<{ code?: string; [field: string]: unknown }> {
    const args = call.args.map((arg) => this.make(arg));
    try {
      const result = await this.perform(call, args);
      if (call.name === 'open') await this.keep(call, result);
      const buffers = /^readv?$/.test(call.name) ? [args[1]].flat().map(hexOf) : [];
      return { result: await this.describe(call, args, result), buffers };
    } catch (error) {
      const { code, errno, syscall, path, dest, message } = error as Failure;
      if (code === undefined) throw error;
      // Node words its own errors freely, and its compound calls fail in whichever step they are at.
      const isPlain =
        !code.startsWith('ERR_') && !/^(cp|mkdir|opendir|realpath|rm)$/.test(call.name);
      return isPlain ? { code, errno, syscall, path, dest, message } : { code };
    }
  }

  tree(directory = this.root): string[] {
    return this.fs.readdirSync(directory).flatMap((name) => {
      const path = join(directory, name);
      const stats = this.fs.lstatSync(path);
      if (stats.isSymbolicLink()) return [`${path} -> ${this.fs.readlinkSync(path)}`];
      const line = `${path} ${textOf(describeStats(stats))}`;
      if (stats.isDirectory()) return [line, ...this.tree(path)];
      return [`${line} ${this.fs.readFileSync(path, 'hex')}`];
    });
  }

  async closeAll(): Promise<void> {
    for (const slot of this.slots.keys()) await this.close(slot);
  }

  private canRead(fd: number): boolean {
    try {
      this.fs.readSync(fd, Buffer.alloc(1), 0, 1, 0);
      return true;
    } catch {
      return false;
    }
  }

  private leadsToDirectory(path: Placeholder): boolean {
    const name = this.make(path) as string;
    return this.fs.existsSync(name) && this.fs.statSync(name).isDirectory();
  }

  private make(arg: unknown): unknown {
    const wanted = arg as Placeholder | undefined;
    if (wanted?.is === 'descriptor') return this.slots[wanted.slot].fd;
    if (wanted?.is === 'path') {
      const path = join(this.root, wanted.name);
      return { string: path, Buffer: Buffer.from(path), URL: pathToFileURL(path) }[wanted.as];
    }
    if (wanted?.is !== 'buffer') return arg;
    const bytes = Buffer.alloc(16, '0123456789abcdef');
    return {
      Buffer: bytes.subarray(2),
      Uint16Array: new Uint16Array(bytes.buffer, 4, 5),
      DataView: new DataView(bytes.buffer, 1, 9),
      'two Buffers': [bytes.subarray(0, 3), bytes.subarray(8)],
    }[wanted.as];
  }

  private async perform({ name, form, args: given }: NodeCall, args: unknown[]): Promise<unknown> {
    const fs = this.fs as unknown as Functions;
    if (form === 'sync') return fs[`${name}Sync`](...args);
    const first = given[0] as Placeholder;
    if (form === 'promise' && first.is !== 'descriptor') {
      return (this.fs.promises as unknown as Functions)[name](...args);
    }
    const handle = first.is === 'descriptor' && this.slots[first.slot].handle;
    if (form === 'promise' && handle) {
      const method = METHODS[name] ?? name.replace(/^f/, '');
      const result = await (handle as unknown as Functions)[method](...args.slice(1));
      const { bytesRead, bytesWritten } = (result ?? {}) as Record<string, number>;
      return bytesRead ?? bytesWritten ?? result;
    }
    return new Promise((resolve, reject) =>
      fs[name](...args, (error: unknown, result: unknown) =>
        error ? reject(error) : resolve(result),
      ),
    );
  }

  private async keep({ slot, args }: NodeCall, opened: unknown): Promise<void> {
    await this.close(slot);
    const flags = args[1] ?? '';
    const appends =
      typeof flags === 'number' ? !!(flags & hostFs.constants.O_APPEND) : flags === 'as+';
    const handle = typeof opened === 'number' ? undefined : (opened as hostFs.promises.FileHandle);
    this.slots[slot] = { handle, fd: handle?.fd ?? (opened as number), appends };
  }

  private async close(slot: number): Promise<void> {
    const open = this.slots[slot];
    if (open?.handle) await open.handle.close();
    else if (open) this.fs.closeSync(open.fd);
  }

  private async describe({ name }: NodeCall, args: unknown[], result: unknown): Promise<unknown> {
    if (name === 'open') return typeof result;
    if (name.endsWith('stat')) return describeStats(result as hostFs.Stats);
    if (name.endsWith('utimes')) {
      const stat = (this.fs as unknown as Functions)[name.replace('utimes', 'statSync')];
      const { mtime, mtimeMs } = stat(args[0]) as hostFs.Stats;
      return [mtime, mtimeMs, (stat(args[0], { bigint: true }) as hostFs.BigIntStats).mtimeNs];
    }
    if (name === 'opendir') {
      const entries = [];
      for await (const entry of result as hostFs.Dir) entries.push(textOf(describeEntry(entry)));
      return entries.sort();
    }
    return name === 'readdir' ? (result as hostFs.Dirent[]).map(describeEntry) : result;
  }
}

function hexOf(view: unknown): string {
  const { buffer, byteOffset, byteLength } = view as Uint8Array;
  return Buffer.from(buffer, byteOffset, byteLength).toString('hex');
}

function describeEntry(entry: hostFs.Dirent): unknown {
  if (!entry.isFile) return entry;
  return [
    entry.name,
    entry.parentPath,
    entry.isFile(),
    entry.isDirectory(),
    entry.isSymbolicLink(),
  ];
}

function describeStats(stats: hostFs.Stats): unknown {
  const types = Object.entries(stats).map(([field, value]) => `${field}: ${typeof value}`);
  const fields = types.filter((type) => !type.endsWith('object')).sort();
  if (stats.isSymbolicLink()) return { fields, size: stats.size };
  const { mode, size, nlink } = stats;
  return stats.isDirectory() ? { fields, mode } : { fields, mode, size, nlink };
}
