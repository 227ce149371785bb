/** Commands that show what the machine is doing: ps, jobs, iostat and dmesg. */
import type { Kernel } from '../../../messages/bus/kernel';
import { MICROS_PER_SECOND, PROCESSOR, type Thread } from '../../../messages/bus/scheduler';
import { CONSOLE_ADDRESS } from '../../../messages/console';
import type { DriverStatus } from '../../../messages/disk-driver';
import { listed, plural } from '../../../messages/narration/words';
import { PROGRAMS } from '../../../messages/protocols';
import { CommandError, parseCount } from '../shell/arguments';
import type { Command, CommandTable, Invocation, StartedJob } from '../shell/command';
import { KILLED_STATUS } from '../shell/execute';
import { secondsText, tabulate } from '../shell/format';
import { sleepUnlessHungUp } from './process';

const DRIVER = 'disk-driver:';

const ps: Command = {
  usage: '[-ax]',
  summary:
    'Lists the threads with what each waits for, and then the actors with what each holds.\n' +
    "STAT is R for running, D for waiting inside the kernel, and S for sleeping. [Brackets] mark the kernel's own.",
  *run(call) {
    // Everything is always listed, so the usual ways of asking for that are taken and passed over.
    call.options(
      'Aadeflruwx',
      0,
      0,
      call.args.map((word) => word.replace(/^(?=[a-z]+$)/, '-')),
    );
    const threads = [
      ['PID', 'PPID', 'NI', 'STAT', 'TIME', 'COMMAND', 'WAITS FOR'],
      ...threadRows(call.kernel),
    ];
    const actors = call.kernel
      .listActors()
      .filter(({ address }) => address !== CONSOLE_ADDRESS)
      .sort((a, b) => (a.address < b.address ? -1 : 1))
      .map(({ address, received }) => [address, String(received), holdings(call, address)]);
    const lines = [
      ...tabulate(threads, 'rrrlrll'),
      '',
      ...tabulate([['ACTOR', 'MESSAGES', 'STATE'], ...actors], 'lrl'),
    ];
    yield* call.printAll(lines.map((line) => line.trimEnd()));
  },
};

/** Threads that would have the same row share one. */
function threadRows(kernel: Kernel): string[][] {
  const rows = new Map<string, { cells: string[]; count: number }>();
  for (const thread of kernel.scheduler.listThreads().sort((a, b) => a.pid - b.pid)) {
    const cells = threadRow(kernel, thread);
    const key = cells.join('\t');
    rows.set(key, { cells, count: (rows.get(key)?.count ?? 0) + 1 });
  }
  return [...rows.values()].map(({ cells, count }) =>
    count > 1 ? cells.with(5, `${cells[5]} x${count}`) : cells,
  );
}

function threadRow({ scheduler, clock }: Kernel, thread: Thread): string[] {
  const { pid, nice, name, cpuMicros, kernelDepth } = thread;
  const process = scheduler.processes.get(pid);
  const wait = thread.blockedOn ?? (thread.wakeMicros > clock.micros ? thread.timerFor : PROCESSOR);
  const state = wait === PROCESSOR ? 'R' : kernelDepth > 0 ? 'D' : 'S';
  const command = process?.thread === thread ? process.name : pid === 0 ? `[${name}]` : `- ${name}`;
  const numbers = [pid, process?.parentPid ?? 0, nice].map(String);
  return [...numbers, state, secondsText(cpuMicros), command, state === 'R' ? '-' : wait];
}

function holdings({ kernel, environment }: Invocation, address: string): string {
  const program = PROGRAMS.find((name) => name === address);
  if (program) {
    const pids = kernel.pidsRunning(program).map(String);
    return pids.length > 0 ? `running as pid ${listed(pids)}` : 'not running';
  }
  if (address.startsWith(DRIVER)) {
    const { state, unanswered } = kernel
      .connect('disk-driver', address.slice(DRIVER.length))
      .status({});
    return `${state}, ${plural(unanswered, 'request')} in hand`;
  }
  if (address === 'buffer-cache') {
    const { buffers } = kernel.connect('buffer-cache').countUnwritten({});
    return `running, ${plural(buffers, 'unwritten buffer')}`;
  }
  if (address !== 'soft-updates') return 'running';
  const updates = environment.machine.devices.flatMap(({ device }) =>
    kernel.connect('soft-updates').listUpdates({ device }),
  );
  return `running, ${plural(updates.length, 'pending update')}`;
}

const jobs: Command = {
  usage: '[-lp]',
  summary:
    'Lists the jobs that were started with & since the last wait. -l adds pids; -p has only those.',
  run(call) {
    const form = call.options('lp', 0, 0).last('lp');
    const all = call.environment.jobs;
    if (form === 'p') return call.printAll(all.map(({ pid }) => String(pid)));
    const rows = all.map((job, index) => [
      `[${index + 1}] ${index === all.length - 1 ? '+' : ' '}${form === 'l' ? ` ${job.pid}` : ''}`,
      jobState(job),
      job.text,
    ]);
    return call.printAll(tabulate(rows, 'lll'));
  },
};

function jobState({ status }: StartedJob): string {
  if (status === undefined) return 'Running';
  if (status === KILLED_STATUS) return 'Killed';
  return status === 0 ? 'Done' : `Done(${status})`;
}

const iostat: Command = {
  usage: '[-I] [-w SECONDS] [-c COUNT] [DISK ...]',
  summary:
    "Shows each disk's reads and writes a second since power-on, or with -I their totals.\n" +
    'With -w or -c it goes on, and each later report covers the time since the one before.',
  *run(call) {
    const { kernel, environment } = call;
    const options = call.options('Idxw:c:');
    const attached = [...new Set(environment.machine.devices.map(({ disk }) => disk))];
    const unknown = options.operands.find((disk) => !attached.includes(disk));
    if (unknown !== undefined)
      throw new CommandError(`${unknown}: no such disk; use ${attached.join(', ')}`);
    const disks = options.operands.length > 0 ? options.operands : attached;
    const seconds = options.parsed('w', parsePositive) ?? 1;
    const reports = options.parsed('c', parsePositive) ?? (options.has('w') ? Infinity : 1);

    const totals = options.has('I');
    yield* call.print(ioLine('device', totals ? TOTAL_HEADINGS : RATE_HEADINGS));
    let earlier: { micros: number; disks: DriverStatus[] } | undefined;
    for (let report = 0; report < reports; report++) {
      if (report > 0) yield* sleepUnlessHungUp(call, seconds * MICROS_PER_SECOND);
      const now = {
        micros: kernel.clock.micros,
        disks: disks.map((disk) => kernel.connect('disk-driver', disk).status({})),
      };
      const micros = now.micros - (earlier?.micros ?? kernel.scheduler.startMicros);
      for (const [index, disk] of disks.entries()) {
        yield* call.print(
          ioLine(disk, ioFigures(now.disks[index], earlier?.disks[index], micros, totals)),
        );
      }
      earlier = now;
    }
  },
};

const RATE_HEADINGS = ['r/s', 'w/s', 'kr/s', 'kw/s', 'ms/t', 'qlen', '%b'];
const TOTAL_HEADINGS = ['r/i', 'w/i', 'kr/i', 'kw/i', 'ms/t', 'qlen', '%b'];

function parsePositive(text: string): number {
  const count = parseCount(text);
  if (count === 0) throw new CommandError(`${text}: must be at least 1`);
  return count;
}

function ioLine(device: string, figures: readonly string[]): string {
  return device.padEnd(8) + figures.map((figure) => ` ${figure.padStart(8)}`).join('');
}

function ioFigures(
  now: DriverStatus,
  earlier: DriverStatus | undefined,
  micros: number,
  totals: boolean,
): string[] {
  const [reads, writes, bytesRead, bytesWritten, busy] = (
    ['reads', 'writes', 'bytesRead', 'bytesWritten', 'busyMicros'] as const
  ).map((name) => now[name] - (earlier?.[name] ?? 0));
  const amounts = [reads, writes, bytesRead / 1024, bytesWritten / 1024];
  return [
    ...amounts.map((amount) =>
      totals ? amount.toFixed(0) : ((amount * MICROS_PER_SECOND) / micros).toFixed(1),
    ),
    (busy / 1000 / Math.max(reads + writes, 1)).toFixed(1),
    String(now.unanswered),
    Math.min(100, (100 * busy) / micros).toFixed(0),
  ];
}

const dmesg: Command = {
  usage: '',
  summary: 'Prints what the kernel and init have said since power-on, with the times.',
  run(call) {
    call.options('a', 0, 0);
    const { kernelLog } = call.environment.machine;
    const stamp = (micros: number): string => (micros / MICROS_PER_SECOND).toFixed(6).padStart(11);
    return call.printAll(kernelLog.map(({ micros, text }) => `[${stamp(micros)}] ${text}`));
  },
};

export const WATCH_COMMANDS: CommandTable = { ps, jobs, iostat, dmesg };
