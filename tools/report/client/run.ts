/**
 * What the parts of a run's page share. A `ShownRun` never changes: as its machine runs, the
 * playground opens a new one, builds the parts again, and aborts the old one's `signal`.
 */
import type {
  Band,
  HeldChange,
  HeldWrite,
  PendingUpdate,
  RunData,
  RunDetails,
  SnapshotData,
} from '../data';
import type { Cursor } from './cursor';
import { MessageFilter } from './filter';
import type { Messages } from './messages';
import { onThemeChange } from './theme';
import { lazily, unpack } from './unpack';

export interface ShownRun {
  readonly data: RunData;
  readonly messages: Messages;
  readonly cursor: Cursor;
  readonly filter: MessageFilter;
  readonly heldWrites: readonly HeldWrite[];
  readonly bands: readonly Band[];
  readonly snapshots: () => Promise<readonly SnapshotData[]>;
  readonly heldChanges: () => Promise<readonly (readonly HeldChange[])[]>;
  readonly updates: () => Promise<readonly PendingUpdate[]>;
  readonly signal?: AbortSignal;
}

interface Sources extends Pick<ShownRun, 'data' | 'messages' | 'cursor' | 'signal'> {
  readonly details: () => RunDetails;
}

export async function openRun({ details, ...sources }: Sources): Promise<ShownRun> {
  const { data, messages } = sources;
  return {
    ...sources,
    filter: new MessageFilter(data, messages),
    heldWrites: await unpack(data.heldWrites),
    bands: await unpack(data.bands),
    snapshots: lazily(() => unpack(details().snapshots)),
    heldChanges: lazily(() => unpack(details().heldChanges)),
    updates: lazily(() => unpack(details().updates)),
  };
}

/** Calls `redraw` when the theme or the element's size changes, for as long as the run is shown. */
export function redrawOnChange({ signal }: ShownRun, element: Element, redraw: () => void): void {
  const observer = new ResizeObserver(() => requestAnimationFrame(redraw));
  observer.observe(element);
  signal?.addEventListener('abort', () => observer.disconnect());
  onThemeChange(redraw, signal);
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

/** Cuts the middle out of each very long name in a path or a sentence. */
export function abridged(text: string): string {
  return text.replace(/([^/\s]{14})[^/\s]{10,}([^/\s]{6})/gu, '$1…$2');
}
