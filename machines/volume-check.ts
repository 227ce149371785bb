/**
 * What fsck does with one volume: the paper's section 6.
 *
 * `fsck -F`, before the volume is mounted, asks the back end with `fsck_ffs -F` whether the check
 * can wait. Status 0 means that it can. Any other status means that fsck_ffs is run at once in the
 * traditional way, if only to report that the volume is clean.
 *
 * `fsck -B`, once the volume is mounted, asks the same question again. Status 0 now means that
 * `fsck_ffs -B` is run. Any other status means that the foreground has seen to the volume.
 *
 * Plain `fsck` asks nothing, and checks the volume in the traditional way.
 *
 * Each checked line of the fstab has one chart for a whole boot, whoever runs fsck. A run of fsck
 * is sent only to a chart that is in a state tagged `resting`, and ends in such a state.
 */
import { and, assign, setup } from 'xstate';
import { FsckStatus } from '../messages/fsck-ffs';
import { effect, type Step, step } from './runtime';

/** What the front end knows when it comes to a volume. */
export interface Circumstances {
  readonly isAttached: boolean;
  /** How the fstab will mount it, or for `fsck -B` how it is mounted now. */
  readonly mount: 'writable' | 'async' | 'notWritable';
  /** -f: check it even if it is clean. */
  readonly force: boolean;
  /** False if it can only look: the answers are no, or a foreground check finds it in use. */
  readonly mends: boolean;
}

export type VolumeCheckEvent =
  | ({ readonly type: 'FSCK' | 'FSCK_F' | 'FSCK_B' } & Circumstances)
  /** fsck_ffs has ended. `isMarked`: it left the volume marked as needing a foreground check. */
  | { readonly type: 'EXITED'; readonly status: number; readonly isMarked?: boolean }
  | { readonly type: 'KILLED' };

/** Why a volume is checked in the foreground, or still needs to be. */
export const FOREGROUND_REASONS = {
  asked: 'fsck was run without -F or -B',
  notWritable: 'it is not to be mounted for writing',
  async: 'it is to be mounted async, which turns soft updates off',
  noSoftUpdates: 'it does not run with soft updates',
  marked: 'its superblock calls for a foreground check',
  unreadable: 'its superblock cannot be read',
  forced: 'the check is forced',
  inconsistent: 'the background check found more than a crash can cause',
  failed: 'the foreground check failed',
} as const;
export type ForegroundReason = keyof typeof FOREGROUND_REASONS;

const REASON_FOR_STATUS: Readonly<Partial<Record<number, ForegroundReason>>> = {
  [FsckStatus.noSuperblock]: 'unreadable',
  [FsckStatus.noSoftUpdates]: 'noSoftUpdates',
  [FsckStatus.alreadyClean]: 'forced',
};

export interface VolumeCheckContext extends Pick<Circumstances, 'force' | 'mends'> {
  /** What is known of the volume, from all of this boot's runs. */
  readonly known: 'nothing' | 'owed' | 'checked';
  readonly reason: ForegroundReason | undefined;
  /** The exit status of the latest run, as far as this volume goes. */
  readonly status: number;
}

export interface VolumeCheckRunner {
  /** Runs fsck_ffs, and ends with `EXITED` or `KILLED`. */
  readonly fsckFfs: Step<{ flag?: '-F' | '-B' }, VolumeCheckEvent>;
  sayDeferred(): void;
  sayAbsent(): void;
}

type Facts = { context: VolumeCheckContext; event: VolumeCheckEvent };

function exitedWith(status: number): (facts: Facts) => boolean {
  return ({ event }) => event.type === 'EXITED' && event.status === status;
}

function because(reason: ForegroundReason): { type: 'because'; params: ForegroundReason } {
  return { type: 'because', params: reason };
}

export const volumeCheckMachine = setup({
  types: { context: {} as VolumeCheckContext, events: {} as VolumeCheckEvent },
  actors: { fsckFfs: step<{ flag?: '-F' | '-B' }>('fsckFfs') },
  actions: {
    sayDeferred: effect('sayDeferred'),
    sayAbsent: effect('sayAbsent'),
    beginRun: assign(({ event }) =>
      'mends' in event ? { force: event.force, mends: event.mends, status: FsckStatus.ok } : {},
    ),
    keepStatus: assign(({ event }) => ('status' in event ? { status: event.status } : {})),
    because: assign((_, reason: ForegroundReason) => ({ reason })),
    becauseOfStatus: assign(({ event }) =>
      'status' in event ? { reason: REASON_FOR_STATUS[event.status] ?? 'marked' } : {},
    ),
  },
  guards: {
    absent: ({ event }) => 'isAttached' in event && !event.isAttached,
    notWritable: ({ event }) => 'mount' in event && event.mount === 'notWritable',
    async: ({ event }) => 'mount' in event && event.mount === 'async',
    forced: ({ event }) => 'force' in event && event.force,

    canWait: exitedWith(FsckStatus.ok),
    isClean: (facts) => exitedWith(FsckStatus.alreadyClean)(facts) && !facts.context.force,
    isMarked: (facts) => {
      const { event } = facts;
      return (
        exitedWith(FsckStatus.needsForeground)(facts) || ('isMarked' in event && !!event.isMarked)
      );
    },
    noSoftUpdates: exitedWith(FsckStatus.noSoftUpdates),
    passed: exitedWith(FsckStatus.ok),
    mended: and([exitedWith(FsckStatus.ok), ({ context }: Facts) => context.mends]),
    onlyLooked: ({ context }) => !context.mends,
    wasChecked: ({ context }) => context.known === 'checked',
    isOwed: ({ context }) => context.known === 'owed',
  },
}).createMachine({
  id: 'volume-check',
  context: {
    known: 'nothing',
    reason: undefined,
    status: FsckStatus.ok,
    force: false,
    mends: true,
  },
  initial: 'unchecked',
  on: {
    // To wait, a volume must be mounted for writing, with soft updates, when fsck -B comes.
    FSCK_F: [
      { guard: 'absent', target: '.absent' },
      {
        guard: 'notWritable',
        target: '.foreground',
        actions: ['beginRun', because('notWritable')],
      },
      { guard: 'async', target: '.foreground', actions: ['beginRun', because('async')] },
      { target: '.probing', actions: 'beginRun' },
    ],
    FSCK_B: [
      { guard: 'notWritable', actions: 'beginRun' },
      { guard: 'forced', target: '.background', actions: 'beginRun' },
      { target: '.reprobing', actions: 'beginRun' },
    ],
    FSCK: [
      { guard: 'absent', target: '.absent' },
      { target: '.foreground', actions: ['beginRun', because('asked')] },
    ],
    KILLED: '.interrupted',
  },
  states: {
    unchecked: { description: 'No check has settled it.', tags: 'resting' },
    absent: {
      description: 'There is no such device.',
      tags: 'resting',
      entry: ['sayAbsent', assign({ status: FsckStatus.failed })],
    },

    probing: {
      description: 'fsck_ffs -F, before the mount',
      invoke: { src: 'fsckFfs', input: { flag: '-F' } },
      on: {
        EXITED: [
          { guard: 'canWait', target: 'deferred', actions: 'sayDeferred' },
          { guard: 'isClean', target: 'confirming' },
          { target: 'foreground', actions: 'becauseOfStatus' },
        ],
      },
    },
    confirming: {
      description: 'fsck_ffs reports that it is clean',
      invoke: { src: 'fsckFfs', input: {} },
      on: {
        EXITED: [
          { guard: 'passed', target: 'clean' },
          { guard: 'onlyLooked', target: 'unchecked', actions: 'keepStatus' },
          { target: 'needsForeground', actions: ['keepStatus', because('failed')] },
        ],
      },
    },
    clean: {
      description: 'It needs no check.',
      tags: 'resting',
      entry: assign({ known: 'nothing' }),
    },
    foreground: {
      description: 'fsck_ffs, while its caller waits',
      invoke: { src: 'fsckFfs', input: {} },
      on: {
        EXITED: [
          { guard: 'mended', target: 'checked' },
          { guard: 'onlyLooked', target: 'unchecked', actions: 'keepStatus' },
          { target: 'needsForeground', actions: ['keepStatus', because('failed')] },
        ],
      },
    },

    deferred: {
      description: 'Its check waits for fsck -B.',
      tags: 'resting',
      entry: assign({ known: 'owed' }),
    },
    reprobing: {
      description: 'fsck_ffs -F, on the mounted volume',
      invoke: { src: 'fsckFfs', input: { flag: '-F' } },
      on: {
        EXITED: [
          { guard: 'canWait', target: 'background', actions: assign({ known: 'owed' }) },
          { guard: 'isMarked', target: 'needsForeground', actions: because('marked') },
          { guard: 'wasChecked', target: 'checked' },
          { guard: 'isClean', target: 'clean' },
          { target: 'unchecked' },
        ],
      },
    },
    background: {
      description: 'fsck_ffs -B, on a snapshot',
      invoke: { src: 'fsckFfs', input: { flag: '-B' } },
      on: {
        EXITED: [
          { guard: 'mended', target: 'checked' },
          {
            guard: 'isMarked',
            target: 'needsForeground',
            actions: ['keepStatus', because('inconsistent')],
          },
          {
            guard: 'noSoftUpdates',
            target: 'needsForeground',
            actions: ['keepStatus', 'becauseOfStatus'],
          },
          // It had no room for a snapshot, say, or was only to look.
          { guard: 'isOwed', target: 'deferred', actions: 'keepStatus' },
          { target: 'unchecked', actions: 'keepStatus' },
        ],
      },
    },

    checked: {
      description: 'A check has passed.',
      tags: 'resting',
      entry: assign({ known: 'checked' }),
    },
    needsForeground: {
      description: 'Only a foreground check can mend it.',
      tags: 'resting',
      entry: assign({ known: 'nothing' }),
    },
    interrupted: {
      description: 'The check was killed, and can be run again.',
      tags: 'resting',
      entry: assign({ status: FsckStatus.failed }),
    },
  },
});
