/** What the playground's page and its worker say to each other. All of it is plain data. */
import type { FaultName } from '../../messages/disk-driver';
import type { Rule } from '../../messages/soft-updates';
import type { GatheredRun, ViewName } from '../report/data';

/** What a machine is built from. */
export interface Setup {
  readonly fstab: string;
  /** As for `--disk`. A file's name is that of an image which the user has given to the page. */
  readonly disks: Readonly<Record<string, string>>;
  readonly seed: number;
  readonly rc: Readonly<Record<string, string>>;
  readonly brokenRules: readonly Rule[];
  readonly faults: readonly FaultName[];
}

export const DEFAULT_SETUP: Setup = {
  fstab: '# Device    On   Type Options Dump Pass\n/dev/ada0p2 /    ufs  rw      1    1\n',
  disks: {},
  seed: 1,
  rc: {},
  brokenRules: [],
  faults: [],
};

/** What a user can do to a machine. */
export type Action =
  | { readonly kind: 'line'; readonly text: string }
  /** Tab. It reads directories, and so is part of the run. */
  | { readonly kind: 'complete'; readonly text: string }
  /** To a question of fsck's. Null is Ctrl-C. */
  | { readonly kind: 'answer'; readonly isYes: boolean | null }
  | { readonly kind: 'interrupt' }
  | { readonly kind: 'cut' }
  | { readonly kind: 'kill'; readonly actor: string };

/** An action and its moment: before a beat of the run, or else at the message `seq` within one. */
export type Input = Action & ({ readonly beat: number } | { readonly seq: number });

/** All that decides a run. A link holds one. */
export interface Recording {
  readonly setup: Setup;
  readonly inputs: readonly Input[];
  /** The moment that was on show. */
  readonly seq: number;
  readonly isPaused: boolean;
}

export type Pace = 'onDemand' | 'realTime' | 'slowMotion';
export type Stride = 'message' | 'write';

export type Request =
  /** A new machine, which boots and runs `lines`. `lesson` is the one whose goal `check` judges. */
  | {
      readonly kind: 'start';
      readonly setup: Setup;
      readonly lines: readonly string[];
      readonly lesson?: string;
    }
  | { readonly kind: 'replay'; readonly recording: Recording; readonly lesson?: string }
  | { readonly kind: 'act'; readonly action: Action }
  | { readonly kind: 'pace'; readonly pace: Pace }
  | { readonly kind: 'pause'; readonly isPaused: boolean }
  | { readonly kind: 'step'; readonly stride: Stride; readonly by: 1 | -1 }
  | { readonly kind: 'goTo'; readonly seq: number }
  | { readonly kind: 'addImage'; readonly name: string; readonly file: Blob }
  | { readonly kind: 'download'; readonly device: string }
  | { readonly kind: 'gather' }
  | { readonly kind: 'record' }
  | { readonly kind: 'check' }
  | { readonly kind: 'puzzle'; readonly seed: number };

/** What the worker replies, for the requests that have more to say than that they are done. */
export interface Replies {
  download: { readonly name: string; readonly file: Blob };
  gather: GatheredRun;
  record: Recording;
  check: Verdict;
  puzzle: Puzzle;
}

export type Reply<Kind> = Kind extends keyof Replies ? Replies[Kind] : undefined;

export interface ToWorker {
  readonly id: number;
  readonly request: Request;
}

export type FromWorker =
  | { readonly id: number; readonly reply: unknown }
  | { readonly id: number; readonly error: string }
  | { readonly update: Update };

/** Text for the terminal. `typed` is a prompt with the user's line, and `note` is the page's own. */
export interface Output {
  readonly kind: 'out' | 'error' | 'typed' | 'note';
  readonly text: string;
}

/** A message, as the picture of the actors shows it. */
export interface Hop {
  readonly seq: number;
  /** Addresses, as in the trace. */
  readonly from: string;
  readonly to: string;
  /** The same two, with a process's name in place of its address. */
  readonly sender: string;
  readonly receiver: string;
  readonly type: string;
  readonly text: string;
}

/** The machine at the moment on show. */
export interface Status {
  /** It changes whenever the machine is built again. */
  readonly generation: number;
  readonly seq: number;
  readonly micros: number;
  /** The latest moment that can be gone to without doing anything new. */
  readonly lastSeq: number;
  readonly writes: number;
  readonly isOn: boolean;
  /** The boot statechart's. */
  readonly state: string;
  readonly isPaused: boolean;
  readonly isReplaying: boolean;
  /** Undefined while a command runs. */
  readonly prompt: string | undefined;
  readonly isAsking: boolean;
  /** The names of the disks, such as `ada0`, and the devices on them. */
  readonly disks: readonly string[];
  readonly devices: readonly string[];
  /** The actors that have died and have not been started again. */
  readonly dead: readonly string[];
}

/** What has happened since the last update. */
export interface Update {
  readonly status: Status;
  /** Whether `output` replaces what the terminal holds. */
  readonly clears: boolean;
  readonly output: readonly Output[];
  /** The latest few. */
  readonly hops: readonly Hop[];
  readonly completion?: Completion;
}

/** The ways in which `word`, the last of `line`, could end. */
export interface Completion {
  readonly line: string;
  readonly word: string;
  readonly choices: readonly string[];
}

export interface Verdict {
  readonly isMet: boolean;
  /** What the machine did, or what it has yet to do. */
  readonly text: string;
}

/** In every text of a lesson or a puzzle, `backticks` mark code. */
export interface LessonText {
  readonly id: string;
  readonly title: string;
  readonly paragraphs: readonly string[];
  readonly goal: string;
  readonly hint: string;
  /** The lines that solve it, and any change to the machine that must come first. */
  readonly solution: { readonly change?: string; readonly lines: readonly string[] };
  /** Shown once the goal is met. */
  readonly moral: string;
  /** The view that shows it best. */
  readonly view: ViewName;
  readonly setup: Setup;
  /** Run after the boot, before the student's first prompt. */
  readonly preparation: readonly string[];
}

/** Commands and then a crash: what can each name hold afterwards? */
export interface Puzzle {
  readonly seed: number;
  readonly preparation: readonly string[];
  readonly commands: readonly string[];
  readonly questions: readonly Question[];
  /** How many crash states the answers were read from. */
  readonly states: number;
}

export interface Question {
  readonly path: string;
  readonly choices: readonly { readonly text: string; readonly isPossible: boolean }[];
  readonly explanation: string;
}

/** What `bgfsck play` puts into the page. */
export interface PageData {
  /** The worker's script. */
  readonly worker: string;
  readonly lessons: readonly LessonText[];
  /** The teacher's own, if one was given. */
  readonly fstab?: string;
}
