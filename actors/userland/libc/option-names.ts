/** A misspelt option is refused: passed over, it would leave a fault uninjected or a check unmade. */
import { InputError } from '../../../messages/host-errors';

/** Every key of `Options`. The compiler keeps such a table in step with its type. */
export type OptionNames<Options> = Readonly<Record<keyof Options, true>>;

export function requireKnownOptions<Options extends object>(
  options: Options,
  known: OptionNames<Options>,
): void {
  for (const [name, value] of Object.entries<unknown>(options as Record<string, unknown>)) {
    if (value === undefined || Object.hasOwn(known, name)) continue;
    throw new InputError(`unknown option '${name}': use ${Object.keys(known).join(', ')}`);
  }
}
