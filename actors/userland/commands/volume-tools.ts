/** newfs, tunefs and dumpfs: the same functions as on the host, over a device of the machine. */
import { OpenFlag } from '../../../messages/system-calls';
import type { Task } from '../../../messages/bus/task';
import { dumpfs, parseDumpfsFlags } from '../../../ufs/utilities/dumpfs';
import { ToolError, type ToolOutput } from '../../../ufs/flags';
import { groupMapAddress } from '../../../ufs/geometry';
import type { Medium } from '../../../ufs/medium';
import { runNewfs } from '../../../ufs/newfs/command';
import { parseNewfsFlags } from '../../../ufs/newfs/flags';
import { findSuperblock, NotUfsError } from '../../../ufs/probe';
import { parseTunefsFlags, tunefs } from '../../../ufs/utilities/tunefs';
import { withFile } from '../libc/io';
import { CommandError, UsageError } from '../shell/arguments';
import { about, type Command, type CommandTable, type Invocation } from '../shell/command';
import { StagedDevice } from '../shell/staged-device';
import { deviceNamed, findVolume } from './mount';

interface Tool {
  readonly writes: boolean;
  work(medium: Medium, name: string, out: ToolOutput): unknown;
  prepare?(device: StagedDevice): Task;
}

function runTool(call: Invocation, path: string, tool: Tool): Task {
  const { sys } = call;
  const flags = tool.writes ? OpenFlag.O_RDWR : OpenFlag.O_RDONLY;
  function* use(fd: number): Task {
    const device = new StagedDevice(sys, fd, (yield* sys.fstat({ fd })).size);
    const { output, failure } = yield* device.run(
      () => rehearse(call, device, path, tool),
      tool.prepare?.(device),
    );
    if (!failure) yield* device.commit();
    for (const line of output) yield* line;
    if (failure) throw failure;
  }
  return about(path, withFile(sys, { path, flags }, use));
}

/** Runs the tool, holding back what it says until it is known to have had all that it needs. */
function rehearse(
  call: Invocation,
  medium: Medium,
  path: string,
  tool: Tool,
): { output: Task[]; failure?: ToolError } {
  const output: Task[] = [];
  const out: ToolOutput = {
    print: (line) => output.push(call.printAll([line])),
    warn: (line) => output.push(call.note(line)),
  };
  try {
    tool.work(medium, path, out);
    return { output };
  } catch (error) {
    if (!(error instanceof ToolError)) throw error;
    return { output, failure: error };
  }
}

function onlyDevice(call: Invocation, operands: readonly string[]): Task<string> {
  if (operands.length !== 1) throw new UsageError('give one device');
  return deviceNamed(call, operands[0]);
}

const newfsCommand: Command = {
  usage: '[-NUn] [-O 1|2] [-L LABEL] [-b BLOCK] [-f FRAGMENT] [-i BYTES] [-m PERCENT] ... DEVICE',
  summary: 'Makes a new volume on a device or in a file, with soft updates if -U is given.',
  *run(call) {
    const { clock, random } = call.kernel;
    const { options, operands } = parseNewfsFlags(call.args);
    const device = yield* onlyDevice(call, operands);
    const mounted = findVolume(yield* call.sys.getfsstat({}), device);
    if (mounted && !options.dryRun)
      throw new CommandError(`${device} is mounted on ${mounted.mountPoint}`);
    const settings = { timeSeconds: clock.seconds, seed: random.uint32(), ...options };
    yield* runTool(call, device, {
      writes: options.dryRun !== true,
      work: (medium, name, out) => runNewfs(medium, name, settings, out),
    });
  },
};

const tunefsCommand: Command = {
  usage: '[-Ap] [-n enable|disable] [-L LABEL] [-m PERCENT] [-o space|time] ... DEVICE',
  summary: 'Shows (-p) or changes the settings of a volume that is unmounted or read-only.',
  *run(call) {
    const { options, operands } = parseTunefsFlags(call.args);
    yield* runTool(call, yield* onlyDevice(call, operands), {
      writes: options.print !== true,
      work: (medium, name, out) => tunefs(medium, name, options, out),
    });
  },
};

const dumpfsCommand: Command = {
  usage: '[-flms] DEVICE | DIRECTORY ...',
  summary: 'Prints the superblock and the cylinder groups as they are on the disk.',
  *run(call) {
    const { options, operands } = parseDumpfsFlags(call.args);
    if (operands.length === 0) throw new UsageError('missing operand');
    const readsGroups = options.show === undefined || options.show.startsWith('free');
    for (const operand of operands) {
      yield* runTool(call, yield* deviceNamed(call, operand), {
        writes: false,
        work: (medium, name, out) => dumpfs(medium, name, options, out),
        prepare: readsGroups ? fetchGroups : undefined,
      });
    }
  },
};

/** Without this, the tool would be run again for each group. */
function* fetchGroups(device: StagedDevice): Task {
  try {
    const fs = yield* device.run(() => findSuperblock(device));
    for (let group = 0; group < fs.groupCount; group++) {
      yield* device.fetch(groupMapAddress(fs, group) * fs.fragmentBytes, fs.blockBytes);
    }
  } catch (error) {
    // The tool itself says what is wrong.
    if (!(error instanceof NotUfsError)) throw error;
  }
}

export const VOLUME_COMMANDS: CommandTable = {
  newfs: newfsCommand,
  tunefs: tunefsCommand,
  dumpfs: dumpfsCommand,
};
