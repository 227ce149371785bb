/** Commands about processes and time. */
import { MICROS_PER_SECOND } from '../../../messages/bus/scheduler';
import type { SystemCalls } from '../../../messages/system-calls';
import type { Task } from '../../../messages/bus/task';
import { dateParts } from '../../../ufs/time';
import { CommandError, parseOctal, UsageError } from '../shell/arguments';
import { about, type Command, type CommandTable, type Invocation } from '../shell/command';
import { runNested } from '../shell/execute';
import { secondsText } from '../shell/format';

const USUAL_NICE = 10;
const MOST_NICE = 20;
const UNIT_SECONDS: Record<string, number> = { '': 1, s: 1, m: 60, h: 3600, d: 86_400 };
const LONGEST_SLEEP_DAYS = 30;

/** The only way to learn the mask is to set it. */
export function* currentUmask(sys: SystemCalls): Task<number> {
  const mask = yield* sys.umask({ mask: 0 });
  yield* sys.umask({ mask });
  return mask;
}

const cd: Command = {
  usage: '[DIRECTORY]',
  summary: 'Changes the working directory, which is kept across a reboot.',
  inShell: true,
  run(call) {
    const [path = '/'] = call.options('LP', 0, 1).operands;
    return about(path, call.sys.chdir({ path }));
  },
};

const pwd: Command = {
  usage: '',
  summary: 'Prints the working directory.',
  *run(call) {
    call.options('LP', 0, 0);
    yield* call.print(yield* about('.', call.sys.getcwd({})));
  },
};

const umask: Command = {
  usage: '[MASK]',
  summary: 'Shows or sets the permissions that new files do not get.',
  inShell: true,
  *run(call) {
    const text = call.options('', 0, 1).operands.at(0);
    if (text !== undefined) yield* call.sys.umask({ mask: parseOctal(text) });
    else yield* call.print((yield* currentUmask(call.sys)).toString(8).padStart(4, '0'));
  },
};

const sleep: Command = {
  usage: 'SECONDS[m|h|d]',
  summary: 'Lets simulated time pass, in which the syncer and background checks run.',
  *run(call) {
    const [text] = call.options('', 1, 1).operands;
    const parts = /^(\d+\.?\d*|\.\d+)([smhd]?)$/.exec(text);
    if (!parts) throw new UsageError(`${text}: not a length of time`);
    const seconds = Number(parts[1]) * UNIT_SECONDS[parts[2]];
    if (seconds > LONGEST_SLEEP_DAYS * UNIT_SECONDS.d) {
      throw new CommandError(`${text}: longer than ${LONGEST_SLEEP_DAYS} days`);
    }
    yield* sleepUnlessHungUp(call, Math.round(seconds * MICROS_PER_SECOND));
  },
};

/** A second at a time, so that a sleeping job does not hold up a shutdown. */
export function* sleepUnlessHungUp({ environment, kernel }: Invocation, micros: number): Task {
  for (let left = micros; left > 0 && !environment.hungUp; left -= MICROS_PER_SECOND) {
    yield* kernel.scheduler.sleep(Math.min(left, MICROS_PER_SECOND));
  }
}

const nice: Command = {
  usage: '[-N | -n N] COMMAND ...',
  summary:
    'Runs a command that gives way to others at the disk, N hundredths of a second a request.',
  *run(call) {
    const words = [...call.args];
    let increment = String(USUAL_NICE);
    if (words[0] === '-n') increment = words.splice(0, 2).at(1) ?? '';
    else if (words.at(0)?.startsWith('-')) increment = words.splice(0, 1)[0].replace(/^-n?/, '');
    if (!/^[-+]?\d+$/.test(increment)) throw new UsageError(`${increment}: invalid nice value`);
    if (words.length === 0) throw new UsageError('missing command');
    const thread = call.kernel.scheduler.current;
    const before = thread.nice;
    thread.nice = Math.max(-MOST_NICE, Math.min(before + Number(increment), MOST_NICE));
    call.status = yield* runNested(call, words);
    thread.nice = before;
  },
};

const time: Command = {
  usage: 'COMMAND ...',
  summary: 'Runs a command, and says how many simulated seconds it took.',
  *run(call) {
    const { operands } = call.options('', 1);
    const { clock, scheduler } = call.kernel;
    const thread = scheduler.current;
    const [start, cpuBefore] = [clock.micros, thread.cpuMicros];
    call.status = yield* runNested(call, operands);
    const [real, cpu] = [clock.micros - start, thread.cpuMicros - cpuBefore].map(secondsText);
    yield* call.note(`${real.padStart(12)} real ${cpu.padStart(12)} cpu`);
  },
};

const date: Command = {
  usage: '[+%s]',
  summary: "Prints the machine's simulated date, or the seconds since 1970.",
  run(call) {
    const format = call.options('u', 0, 1).operands.at(0);
    const { seconds } = call.kernel.clock;
    if (format === '+%s') return call.print(String(seconds));
    if (format !== undefined) throw new UsageError(`${format}: illegal time format`);
    const parts = dateParts(seconds);
    return call.print(`${parts.weekday} ${parts.day} ${parts.time} UTC ${parts.year}`);
  },
};

function exitingWith(status: number): Command {
  return {
    usage: '',
    summary: `Does nothing, with exit status ${status}.`,
    *run(call) {
      call.status = status;
    },
  };
}

export const PROCESS_COMMANDS: CommandTable = {
  ...{ cd, pwd, umask, sleep, nice, time, date },
  ...{ ':': exitingWith(0), true: exitingWith(0), false: exitingWith(1) },
};
