/** The command that runs the programs in `../workloads`. */
import { numberFlag, parseFlags } from '../../../ufs/flags';
import { type WorkloadOptions, WORKLOADS } from '../workloads';
import { lookUp, UsageError } from '../shell/arguments';
import { about, type Command } from '../shell/command';
import { secondsText } from '../shell/format';

export const workload: Command = {
  usage: 'andrew|churn|postmark DIRECTORY [--ops N] [--seed N] [--tmp DIRECTORY] [-v]',
  summary:
    'Puts a load on a volume, in a new directory below DIRECTORY. -v times its phases.\n' +
    'andrew copies, reads and compiles a source tree, with its temporary files in --tmp;\n' +
    'postmark acts as a mail server; churn is a seeded mix of every kind of change.',
  *run(call) {
    const { options, operands } = parseFlags<WorkloadOptions & { verbose: boolean }>(call.args, {
      '--ops': (text) => ({ operations: numberFlag(text, 'number of operations', 0) }),
      '--seed': (text) => ({ seed: numberFlag(text, 'seed', 0, Number.MAX_SAFE_INTEGER) }),
      '--tmp': (text) => ({ temporaryDirectory: text }),
      '-v': { verbose: true },
    });
    if (operands.length !== 2) throw new UsageError('give a workload and a directory');
    const [name, directory] = operands;
    const { verbose, ...load } = options;
    const program = lookUp(WORKLOADS, name)?.(directory, load);
    if (!program) throw new UsageError(`${name}: no such workload`);
    const result = yield* about(directory, program(call.sys, call.kernel));
    const refused = result.refused > 0 ? ` (${result.refused} found no room)` : '';
    yield* call.print(
      `${name}: ${result.operations} operations${refused} in ${secondsText(result.micros)} seconds, in ${result.directory}`,
    );
    for (const [phase, micros] of verbose ? Object.entries(result.phaseMicros) : []) {
      yield* call.print(`${secondsText(micros).padStart(10)} ${phase}`);
    }
  },
};
