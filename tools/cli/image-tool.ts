/** What newfs, tunefs and dumpfs have in common on the host: help, output and BSD's way of failing. */
import { InputError } from '../../messages/host-errors';
import { type OpenOptions } from '../../boot/host/image-file';
import { openVolume } from '../../boot/host/volume-file';
import { ToolError, type ToolOutput } from '../../ufs/flags';
import type { Medium } from '../../ufs/medium';
import { printable } from '../../ufs/names';
import { BatchedOutput, writeError, writeOut } from './output';

export interface ImageTool {
  readonly name: string;
  readonly help: string;
  /** What FreeBSD's tool exits with when it cannot open the disk. */
  readonly unusableStatus: number;
}

/** `dumpfs -ff` prints millions of lines. */
const output = new BatchedOutput();

export const terminal: ToolOutput = {
  print: (line) => output.write(`${line}\n`),
  warn(line) {
    output.flush();
    writeError(`${line}\n`);
  },
};

/** Prints the help if it is asked for, and otherwise does the work. Gives the exit status. */
export function runImageTool(tool: ImageTool, args: readonly string[], work: () => number): number {
  const flags = args.includes('--') ? args.slice(0, args.indexOf('--')) : args;
  if (!flags.includes('--help') && args.join() !== '-h') return attempt(tool, work);
  writeOut(tool.help);
  return 0;
}

/** Gives the status of `work`, or reports its failure in one line and gives that one's. */
export function attempt(tool: ImageTool, work: () => number): number {
  try {
    const status = work();
    output.flush();
    return status;
  } catch (error) {
    const { message, status } = asRefusal(tool, error);
    terminal.warn(`${tool.name}: ${printable(message)}`);
    return status;
  }
}

/** The failure that the user is told of, with its exit status. Any other error is thrown again. */
export function asRefusal(tool: ImageTool, error: unknown): ToolError {
  if (error instanceof ToolError) return error;
  if (error instanceof InputError) return new ToolError(error.message, tool.unusableStatus);
  throw error;
}

export function onlyImage(operands: readonly string[], usageStatus: number): string {
  if (operands.length === 1) return operands[0];
  const problem = operands.length === 0 ? 'no image given' : `one image only, not ${operands[1]}`;
  throw new ToolError(`${problem}; see --help`, usageStatus);
}

/** Opens `IMAGE` or `IMAGE@PARTITION` for as long as `use` runs. */
export function withVolume(
  spec: string,
  options: OpenOptions,
  use: (medium: Medium) => void,
): void {
  const { medium, file } = openVolume(spec, options);
  try {
    use(medium);
    if (options.writable) file.flush();
  } finally {
    file.close();
  }
}
