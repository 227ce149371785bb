/** inspect: one file as the kernel has it in memory, beside what a power cut would leave of it. */
import type { Task } from '../../../../messages/bus/task';
import { tolerating } from '../../../../messages/errors';
import { plural } from '../../../../messages/narration/words';
import type { PendingUpdate } from '../../../../messages/soft-updates';
import type { Inspection } from '../../../../messages/system-calls';
import type { DirectoryEntry } from '../../../../ufs/directory';
import {
  DIRECT_POINTERS,
  INODE_POINTERS,
  type Inode,
  isDirectory,
  isSnapshot,
} from '../../../../ufs/inode';
import { baseName, parentPath } from '../../libc/paths';
import type { Command, Invocation } from '../../shell/command';
import { dateText, modeText, tabulate } from '../../shell/format';
import { figureLines } from './figure';
import { StoredVolume } from './stored-volume';

const MOST_LISTED = 20;
const INDIRECT_NAMES = ['single', 'double', 'triple'];
const ABSENT = '-';

type Row = [field: string, cached: string, stored: string];

export const inspect: Command = {
  usage: 'PATH ...',
  summary:
    "Shows a file's inode and pointers in the cache beside those on the disk, and the updates that it\n" +
    "waits for. For a snapshot, it draws the paper's Figure 1. Try: echo hi > /f; inspect /f",
  run(call) {
    const paths = call.options('', 1).operands;
    return call.forEach(paths, function* (path) {
      const lines = yield* describeFile(call, path);
      yield* call.printAll([
        ...(path === paths[0] ? [] : ['']),
        ...lines.map((line) => line.trimEnd()),
      ]);
    });
  },
};

function* describeFile({ sys }: Invocation, path: string): Task<string[]> {
  const first = yield* sys.inspect({ path });
  const { device, inode: number } = first.file;
  const disk = new StoredVolume(sys, device, first.geometry);
  const stored = yield* disk.inode(number);
  const nameRows = yield* compareName(disk, path, first);
  const entryRows = isDirectory(first.inode)
    ? compareEntries(yield* sys.readdir({ path }), yield* disk.entries(stored))
    : [];
  // Reading the disk took time, in which other processes may have changed the file.
  const { inode, updates, snapshotMap, geometry } = yield* sys.inspect({ path });
  const rows = [...nameRows, ...compareInodes(inode, stored), ...entryRows];
  const marked = rows.map(([field, cached, onDisk]) => [
    cached === onDisk ? ' ' : '*',
    field,
    `${cached} `,
    onDisk,
  ]);
  return [
    `${path}: inode ${number} on ${device}`,
    ...tabulate([[' ', '', 'in the cache ', 'on the disk'], ...marked], 'llll'),
    ...updateLines(
      updates,
      rows.some(([, cached, onDisk]) => cached !== onDisk),
    ),
    ...(snapshotMap ? ['', ...figureLines(snapshotMap, geometry)] : []),
  ];
}

/** The entry that leads to the file. The root of a volume has none on that volume. */
function* compareName(disk: StoredVolume, path: string, { file }: Inspection): Task<Row[]> {
  const name = baseName(path);
  const parent = yield* tolerating(disk.sys.stat({ path: parentPath(path) }));
  if (parent?.file.device !== file.device || ['', '/', '.', '..'].includes(name)) return [];
  const entries = yield* disk.entries(yield* disk.inode(parent.file.inode));
  return [
    [`name "${name}"`, entryText(file), entryText(entries.find((entry) => entry.name === name))],
  ];
}

function entryText(entry: { inode: number } | undefined): string {
  return entry ? `inode ${entry.inode}` : ABSENT;
}

function compareInodes(cached: Inode, stored: Inode): Row[] {
  const row = (field: string, text: (inode: Inode) => string | number): Row => [
    field,
    String(text(cached)),
    stored.mode === 0 ? ABSENT : String(text(stored)),
  ];
  const rows = [
    row('mode', modeText).with(2, stored.mode === 0 ? 'a free inode' : modeText(stored)) as Row,
    row('links', ({ links }) => links),
    row('owner', ({ uid, gid }) => `${uid}:${gid}`),
    row('size', ({ size }) => size),
    row('sectors', ({ sectors }) => sectors),
    row('modified', ({ mtime }) => dateText(mtime.seconds)),
  ];
  // A snapshot's direct pointers are marks, which its figure shows.
  for (let slot = isSnapshot(cached) ? DIRECT_POINTERS : 0; slot < INODE_POINTERS; slot++) {
    if (cached.pointers[slot] === 0 && (stored.mode === 0 || stored.pointers[slot] === 0)) continue;
    const field =
      slot < DIRECT_POINTERS
        ? `block ${slot}`
        : `${INDIRECT_NAMES[slot - DIRECT_POINTERS]} indirect`;
    rows.push(
      row(field, ({ pointers }) => (pointers[slot] === 0 ? ABSENT : `at ${pointers[slot]}`)),
    );
  }
  return rows;
}

/** A count of the entries, and a row for each that differs. */
function compareEntries(
  cached: readonly DirectoryEntry[],
  stored: readonly DirectoryEntry[],
): Row[] {
  const [inCache, onDisk] = [cached, stored].map(
    (entries) => new Map(entries.map((entry) => [entry.name, entry])),
  );
  const differing = [...new Set([...inCache.keys(), ...onDisk.keys()])]
    .map((name): Row => [
      `entry "${name}"`,
      entryText(inCache.get(name)),
      entryText(onDisk.get(name)),
    ])
    .filter(([, first, second]) => first !== second);
  const others = differing.length - MOST_LISTED;
  return [
    ['entries', String(cached.length), String(stored.length)],
    ...differing.slice(0, MOST_LISTED),
    ...(others > 0 ? [[`and ${others} more`, '...', ''] satisfies Row] : []),
  ];
}

function updateLines(updates: readonly PendingUpdate[], differs: boolean): string[] {
  if (updates.length === 0) {
    return [
      differs
        ? 'No update is waiting for another. What is marked * goes with the next write of its block.'
        : 'No update is pending.',
    ];
  }
  const numbers = new Map(updates.map(({ update }, index) => [update, index + 1]));
  const lines = updates.slice(0, MOST_LISTED).map(({ what, waitsFor }, index) => {
    const needs = new Set(
      waitsFor.map(({ update, rule }) => `${numbers.get(update) ?? '?'} [${rule}]`),
    );
    return `${String(index + 1).padStart(3)}. ${what}${needs.size > 0 ? `, after ${[...needs].join(', ')}` : ''}`;
  });
  if (updates.length > MOST_LISTED) lines.push(`     and ${updates.length - MOST_LISTED} more`);
  return [`It waits for ${plural(updates.length, 'update')}:`, ...lines];
}
