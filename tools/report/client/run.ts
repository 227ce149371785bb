/** What the parts of a run's page share. */
import type { HeldChange, HeldWrite, PendingUpdate, RunData } from '../data';
import type { Cursor } from './cursor';
import type { MessageFilter } from './filter';
import type { Messages } from './messages';

export interface ShownRun {
  readonly data: RunData;
  readonly messages: Messages;
  readonly cursor: Cursor;
  readonly filter: MessageFilter;
  readonly heldWrites: readonly HeldWrite[];
  readonly heldChanges: () => Promise<readonly (readonly HeldChange[])[]>;
  readonly updates: () => Promise<readonly PendingUpdate[]>;
}

export interface View {
  readonly title: string;
  /** What it shows, in a sentence. */
  readonly summary: string;
  readonly element: HTMLElement;
  /** Whether the selected message is shown beside it. */
  readonly inspects?: boolean;
  readonly followsSpan?: boolean;
  render(): void | Promise<void>;
}

export function seconds(micros: number, digits = 6): string {
  return `${(micros / 1e6).toFixed(digits)}\u00a0s`;
}

/** Where a device is mounted, or else the device. */
export function volumeName({ volumes }: RunData, device: string): string {
  const mountPoint = volumes.find((volume) => volume.device === device)?.mountPoint ?? '';
  return mountPoint === '' ? device : mountPoint;
}

/** "backgroundCheck" as "background check". */
export function stateName(state: string): string {
  return state.replace(/[A-Z]/g, (capital) => ` ${capital.toLowerCase()}`);
}
