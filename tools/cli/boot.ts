/** `bgfsck boot`: one run of a machine, through as many crashes as are asked for. */
import { type Command, Option } from 'commander';
import {
  createSystem,
  DeadlockError,
  InputError,
  PanicError,
  type PlannedKill,
  PowerCutError,
  type Script,
  type System,
} from '../../boot';
import { neverReached, parseCrashPoint } from '../../boot/crashes/points';
import { parseKill } from '../../boot/crashes/victims';
import { interact } from '../../boot/host/terminal';
import { streamScript } from '../../boot/config/script-text';
import { collect, commandLine, defineCommand, parseArguments } from './arguments';
import { whileMounted } from './boot-mount';
import { addMachineFlags, type MachineFlags, readMachineFlags } from './machine-flags';
import { outliveReader, tell, writeError, writeOut } from './output';
import { RunFiles } from './run-files';

interface BootFlags extends MachineFlags {
  readonly crashAt?: string[];
  readonly reboot: boolean;
  readonly save?: string;
  readonly inPlace?: boolean;
  readonly mount?: string;
  readonly trace?: string;
  readonly report?: string;
}

function bootCommand(): Command {
  const command = defineCommand(
    'boot',
    'Boot from an fstab and run shell commands: those of -c or --script, or else those on ' +
      'standard input. At their end the system waits for background checks and shuts down.',
    [
      "echo '/dev/ada0p2 / ufs rw 1 1' > fstab",
      "bgfsck boot fstab -c 'workload churn /w; sync; rm -r /w; sync' --crash-at write:40 --save disks",
    ],
  ).argument('<FSTAB>', 'a file in the format of fstab(5)');
  return addMachineFlags(command)
    .option(
      '--crash-at <POINT>',
      'cut the power at write:N, time:2.5s, message:TYPE[:N] or state:MACHINE.STATE[:N], ' +
        'drop the rest of the commands, and boot again; a second one counts from that boot',
      collect,
    )
    .option('--no-reboot', 'stop at the last --crash-at or panic, with the disks as it left them')
    .option('--save <DIR>', 'write the disks out at the end, as sparse files')
    .option('--in-place', 'write through to the image files, which otherwise never change')
    .addOption(
      new Option(
        '--mount <DIR>',
        "show the machine's files in DIR, through FUSE, while its shell waits for a line",
      ).conflicts(['crashAt', 'c', 'script']),
    )
    .option(
      '--trace <FILE>',
      'the message trace as JSON Lines; - for readable lines on the console',
    )
    .option('--report <FILE>', 'the run as one HTML page');
}

export async function main(args: string[]): Promise<number> {
  const command = bootCommand();
  if (!parseArguments(command, args)) return 0;
  const flags = command.opts<BootFlags>();
  flags.crashAt?.forEach(parseCrashPoint);
  const { options, script, inputs } = readMachineFlags(command.args[0], flags);
  const system = createSystem({
    ...options,
    // Here they count from power-on, as the first crash point does.
    kills: undefined,
    inPlace: flags.inPlace,
    onConsole: (data, stream) => (stream === 'out' ? writeOut(data) : writeError(data)),
  });
  system.shell.describesPower = true;
  try {
    const run = new BootRun(system, script, flags);
    const files = new RunFiles(system, inputs);
    if (flags.save !== undefined) files.saveDisksIn(flags.save);
    if (flags.trace !== undefined) files.traceTo(flags.trace);
    if (flags.report !== undefined) files.reportTo(flags.report, commandLine('boot', args));
    if (flags.inPlace) outliveReader();
    for (const text of system.notes) tell(`note: ${text}`);
    const toEnd = (): Promise<number> => run.toEnd();
    const status = await (flags.mount === undefined
      ? toEnd()
      : whileMounted(system, flags.mount, toEnd));
    files.finish();
    return status;
  } finally {
    system.close();
  }
}

class BootRun {
  private status = 0;
  private readonly kills: { actor: string; point: string; planned: PlannedKill }[];

  constructor(
    private readonly system: System,
    private readonly script: Script | undefined,
    private readonly flags: BootFlags,
  ) {
    this.kills = (flags.killAt ?? [])
      .map(parseKill)
      .map(({ actor, point }) => ({ actor, point, planned: system.killAt(actor, point) }));
  }

  /** Returns the exit status. */
  async toEnd(): Promise<number> {
    const points = [...(this.flags.crashAt ?? [])];
    const { system, kills } = this;
    system.setCrashPoint(points.at(0));
    for (let isFirst = true; ; isFirst = false) {
      const crash = await this.runOneBoot(isFirst);
      if (!crash) break;
      const when = `${system.micros / 1e6} s into the run`;
      if (crash instanceof PanicError) {
        tell(`the kernel panicked, ${when}`);
      } else {
        tell(`power cut at ${points.splice(0, 1)[0]}, ${when}`);
        system.setCrashPoint(points.at(0));
      }
      if (points.length === 0 && !this.flags.reboot) break;
    }
    for (const point of points) tell(neverReached(point));
    for (const { actor, point, planned } of kills) {
      if (planned.outcome === 'waiting') tell(neverReached(point, 'kill'));
      if (planned.outcome === 'missed') tell(`${actor} was not running at ${point}`);
    }
    return Math.max(this.status, Number(this.system.shell.failed));
  }

  /** From power-on to shutdown, unless a crash comes first. Returns that crash. */
  private async runOneBoot(isFirst: boolean): Promise<PowerCutError | undefined> {
    const { system } = this;
    try {
      if (system.boot().state !== 'multiuser') this.status = 1;
      await this.runCommands(isFirst);
      system.shell.finish();
      system.waitForChecks();
      system.halt();
    } catch (error) {
      if (error instanceof PowerCutError) return error;
      if (!(error instanceof DeadlockError)) throw error;
      tell(error.message);
      this.status = 1;
    }
    return undefined;
  }

  /** A person gets a prompt after every boot. A script runs only on the system that it expects. */
  private async runCommands(isFirst: boolean): Promise<void> {
    const { shell, state } = this.system;
    if (!this.script && process.stdin.isTTY) await interact(shell);
    else if (!isFirst) return;
    else if (state !== 'multiuser')
      tell('the boot stopped in single-user mode; no command was run');
    else if (this.script) shell.run(this.script);
    else await this.runStandardInput();
  }

  private async runStandardInput(): Promise<void> {
    const { shell } = this.system;
    try {
      for await (const script of streamScript(process.stdin, 'standard input')) {
        shell.run(script);
        if (shell.ended) return;
      }
    } catch (error) {
      // Earlier commands may have run, so the system still shuts down cleanly.
      if (!(error instanceof InputError)) throw error;
      tell(error.message);
      this.status = 2;
    }
  }
}
