/** Where each actor is in the picture, and what a newcomer should know of it. */

export interface Actor {
  readonly name: string;
  /** Percentages of the picture's width and height. */
  readonly x: number;
  readonly y: number;
  readonly job: string;
  /** What its death leads to. Undefined if it cannot be killed from here. */
  readonly death?: string;
}

const PANIC = 'It holds changes that are not on the disk, so its death is a panic.';
const PROCESS = 'It dies like any process, and the volume stays unchecked.';

/** By their addresses in the trace. All processes share a box. */
// prettier-ignore
const FIXED: Record<string, Actor> = {
  process: { name: 'processes', x: 18, y: 9, job: 'The shell, its commands and its jobs. `ps` lists them, and `kill PID` ends one.' },
  fsck: { name: 'fsck', x: 50, y: 9, job: 'It decides which volumes to check, and when.', death: PROCESS },
  'fsck-ffs': { name: 'fsck-ffs', x: 80, y: 9, job: 'It checks one volume, in five passes.', death: PROCESS },
  'vfs-gate': { name: 'vfs-gate', x: 50, y: 30, job: 'It takes system calls, and holds writers back for a snapshot.', death: PANIC },
  'soft-updates': { name: 'soft-updates', x: 18, y: 50, job: 'It knows which changes may reach the disk yet.', death: PANIC },
  ffs: { name: 'ffs', x: 50, y: 50, job: 'The file system: inodes, directories and free space.', death: PANIC },
  'snapshot-manager': { name: 'snapshot-manager', x: 80, y: 50, job: 'It takes snapshots, and copies a block before it changes.', death: PANIC },
  'buffer-cache': { name: 'buffer-cache', x: 50, y: 70, job: 'It keeps blocks in memory, and writes them later.', death: PANIC },
  supervisor: { name: 'supervisor', x: 18, y: 91, job: 'It restarts a dead disk driver, or else panics.' },
};

// prettier-ignore
const WIRES = [
  ['process', 'vfs-gate'], ['process', 'fsck'], ['fsck', 'fsck-ffs'], ['fsck-ffs', 'vfs-gate'],
  ['vfs-gate', 'ffs'], ['vfs-gate', 'snapshot-manager'],
  ['ffs', 'soft-updates'], ['ffs', 'snapshot-manager'], ['ffs', 'buffer-cache'],
  ['buffer-cache', 'soft-updates'], ['buffer-cache', 'snapshot-manager'],
];
/** More would not fit on a phone. `kill` at the prompt reaches the others. */
const MAX_DISKS = 3;
const DISK_PLACES = [[50], [50, 80], [43, 65, 87]];

export function castOf(disks: readonly string[]): {
  actors: Map<string, Actor>;
  wires: string[][];
} {
  const shown = disks.slice(0, MAX_DISKS);
  const drivers = shown.map((disk, at): [string, Actor] => [
    `disk-driver:${disk}`,
    {
      ...{ name: `disk ${disk}`, x: DISK_PLACES[shown.length - 1][at], y: 91 },
      job: 'Its driver queues reads and writes.',
      death: 'A dead driver is restarted, and its requests are sent again.',
    },
  ]);
  return {
    actors: new Map([...Object.entries(FIXED), ...drivers]),
    wires: [
      ...WIRES,
      ...drivers.map(([address]) => ['buffer-cache', address]),
      ['supervisor', drivers.at(0)?.[0] ?? ''],
    ],
  };
}

export function boxOf(address: string): string {
  return address.startsWith('process') ? 'process' : address;
}
