/** Command lines, for the commands that have long options. */
import { Command, CommanderError } from 'commander';
import { InputError } from '../../messages/host-errors';
import { quote } from '../../boot/host/quote';
import { writeOut } from './output';

export function defineCommand(name: string, description: string, examples: string[]): Command {
  return new Command(`bgfsck ${name}`)
    .description(description)
    .addHelpText('after', `\nExample:\n${examples.map((line) => `  ${line}`).join('\n')}`)
    .configureOutput({ writeOut, writeErr: () => undefined, getOutHelpWidth: () => 100 })
    .exitOverride();
}

/** Returns false if all that was asked for was help. A usage error is an `InputError`. */
export function parseArguments(command: Command, args: readonly string[]): boolean {
  try {
    command.parse(args, { from: 'user' });
    return true;
  } catch (error) {
    if (!(error instanceof CommanderError)) throw error;
    if (error.exitCode === 0) return false;
    throw new InputError(error.message.replace(/^error: /, '').replace(/\n(?=\(Did you)/, ' '));
  }
}

/** For an option that may be given many times. */
export function collect(value: string, earlier: readonly string[] = []): string[] {
  return [...earlier, value];
}

/** A command as it would be typed at a shell. */
export function commandLine(name: string, args: readonly string[]): string {
  return ['bgfsck', name, ...args.map(quote)].join(' ');
}
