/** Every command, in the groups in which `help` shows them. */
import { CommandError, lookUp } from '../shell/arguments';
import type { Command, CommandTable } from '../shell/command';
import { ATTRIBUTE_COMMANDS } from './attributes';
import { CHECK_COMMANDS } from './check';
import { CONTENT_COMMANDS } from './contents';
import { COPY_COMMANDS, HOST_COMMANDS } from './copy';
import { dd } from './dd';
import { dump } from './dump';
import { find } from './find';
import { inspect } from './inspect';
import { LINE_COMMANDS } from './lines';
import { ls } from './ls';
import { MOUNT_COMMANDS } from './mount';
import { NAME_COMMANDS } from './names';
import { PROCESS_COMMANDS } from './process';
import { SPACE_COMMANDS } from './space';
import { stat } from './stat';
import { STATUS_COMMANDS } from './status';
import { syscall } from './syscall';
import { TEXT_COMMANDS } from './text';
import { VOLUME_COMMANDS } from './volume-tools';
import { WATCH_COMMANDS } from './watch';
import { workload } from './workload';

type Described = Pick<Command, 'usage' | 'summary'>;

const LINE_WIDTH = 80;
const HEADING_WIDTH = 16;

/** What is done to the machine from outside it. The interpreter does these itself. */
export const CONSOLE_COMMANDS: Readonly<Record<string, Described>> = {
  crash: { usage: '', summary: 'Cuts the power. The disks keep only what has been written.' },
  halt: { usage: '', summary: 'Ends the jobs, unmounts everything and turns the power off.' },
  boot: { usage: '', summary: 'Turns the power on, checks the volumes and mounts them.' },
  reboot: { usage: '', summary: 'Halts, then boots.' },
  kill: {
    usage: 'ACTOR | PID | %JOB ...',
    summary:
      'Makes an actor or a process die. A disk driver (disk-driver:ada0) is restarted, and fsck or\n' +
      'fsck-ffs ends like any process. The death of any other actor is a panic.',
  },
  wait: { usage: '', summary: 'Waits for the jobs that were started with &. See also waitfsck.' },
  trace: {
    usage: 'on | off [--all] [--actor ACTOR] [--type TYPE]',
    summary:
      'Prints messages as they are sent: the calls that change files, what soft updates make wait,\n' +
      'and each disk write. --all adds reads, replies and the cache. --actor and --type choose, as in\n' +
      "--actor disk-driver or --type 'softdep.*'. Try: trace on; mkdir /a; sync",
  },
  waitfsck: { usage: '', summary: 'Waits until the checks that the boot deferred are over.' },
  exit: {
    usage: '[STATUS]',
    summary: 'Ends the script. At the single-user prompt, it goes on to multiuser instead.',
  },
};

const help: Command = {
  usage: '[COMMAND]',
  summary: 'Lists the commands, or describes one.',
  run(call) {
    const name = call.options('', 0, 1).operands.at(0);
    const lines = helpLines(name);
    if (!lines) throw new CommandError(`${name ?? ''}: no such command`);
    return call.printAll(lines);
  },
};

const GROUPS: Readonly<Record<string, CommandTable>> = {
  Files: {
    ...{ ls, stat, find, dd },
    ...NAME_COMMANDS,
    ...CONTENT_COMMANDS,
    ...LINE_COMMANDS,
    ...COPY_COMMANDS,
    ...STATUS_COMMANDS,
    ...ATTRIBUTE_COMMANDS,
    ...SPACE_COMMANDS,
  },
  Administration: { ...MOUNT_COMMANDS, ...CHECK_COMMANDS, ...VOLUME_COMMANDS, dump },
  Shell: { ...PROCESS_COMMANDS, ...TEXT_COMMANDS, help },
  Watching: { ...WATCH_COMMANDS, inspect },
  Host: HOST_COMMANDS,
  Experiments: { workload, syscall },
};

export const COMMANDS: CommandTable = Object.fromEntries(
  Object.values(GROUPS).flatMap((group) => Object.entries(group)),
);

export const COMMAND_NAMES = Object.keys({ ...COMMANDS, ...CONSOLE_COMMANDS }).sort();

/** Whether the shell does a command itself, and not in a child process. */
export function isBuiltIn(name: string): boolean {
  return lookUp(CONSOLE_COMMANDS, name) !== undefined || lookUp(COMMANDS, name)?.inShell === true;
}

/** The list of commands, or what there is to say of one. Undefined if there is no such command. */
export function helpLines(name?: string): string[] | undefined {
  if (name === undefined) return overview();
  const command = lookUp(COMMANDS, name) ?? lookUp(CONSOLE_COMMANDS, name);
  return command && [`usage: ${name} ${command.usage}`.trimEnd(), ...command.summary.split('\n')];
}

function overview(): string[] {
  const lines: string[] = [];
  const { trace, wait, ...power } = CONSOLE_COMMANDS;
  const groups = {
    Power: power,
    ...GROUPS,
    Shell: { ...GROUPS.Shell, wait },
    Watching: { ...GROUPS.Watching, trace },
  };
  for (const [heading, group] of Object.entries(groups)) {
    lines.push(heading.padEnd(HEADING_WIDTH - 1));
    for (const name of Object.keys(group).sort()) {
      const isFull = lines[lines.length - 1].length + name.length >= LINE_WIDTH;
      if (isFull) lines.push(' '.repeat(HEADING_WIDTH - 1));
      lines[lines.length - 1] += ` ${name}`;
    }
  }
  return [
    ...lines,
    '',
    '`help COMMAND` describes one. As in sh: ; & && || | # > >> < 2>&1 * ? [...] $?',
    'Try: workload churn /work; crash; boot; waitfsck',
  ];
}
