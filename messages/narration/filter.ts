/** Chooses events by actor and by type. */
import type { Entry } from './narrator';

/** An empty list allows all. An event must match one of the actors and one of the types. */
export interface Filter {
  readonly actors: readonly string[];
  readonly types: readonly string[];
}

export function matches({ actors, types }: Filter, { event, sender, receiver }: Entry): boolean {
  return (
    (types.length === 0 || types.some((type) => isOfType(event.type, type))) &&
    (actors.length === 0 ||
      actors.some(
        (actor) => isParty(event.from, sender, actor) || isParty(event.to, receiver, actor),
      ))
  );
}

/** `disk.write` is that type alone, and `softdep.*` is every type that begins so. */
function isOfType(type: string, wanted: string): boolean {
  return wanted.endsWith('*') ? type.startsWith(wanted.slice(0, -1)) : type === wanted;
}

/** `disk-driver` takes in `disk-driver:ada0`. A process also goes by `mkdir` and `mkdir[4]`. */
function isParty(address: string, name: string, wanted: string): boolean {
  return (
    address === wanted ||
    name === wanted ||
    address.startsWith(`${wanted}:`) ||
    name.startsWith(`${wanted}[`)
  );
}
