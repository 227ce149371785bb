/** The stretches that the timeline shows as bands: fsck's passes, a snapshot's steps, and a closed gate. */
import { asNumber, asText, type RecordedEvent } from '../../messages/narration/fields';
import { printable } from '../../ufs/names';
import type { Band } from './data';

const MOST_BANDS = 20_000;
const PASS_NAMES = [
  'blocks and sizes',
  'pathnames',
  'connectivity',
  'reference counts',
  'cylinder groups',
];
/** The reply to each of these ends the last band of its kind, however the work has ended. */
const ENDED_BY_REPLY = new Map<string, Band['kind']>([
  ['snapshot.take', 'step'],
  ['fsck_ffs.check', 'pass'],
  ['fsck_ffs.checkInBackground', 'pass'],
]);

export class BandLog {
  readonly bands: Band[] = [];
  /** By kind and device. */
  private readonly open = new Map<string, Band>();
  private readonly requests = new Map<number | null, string>();

  add(event: RecordedEvent): void {
    const { type, time, device, state } = event;
    const kind = ENDED_BY_REPLY.get(type);
    if (kind) this.requests.set(event.seq, keyOf(kind, device));
    switch (type) {
      case 'fsck_ffs.pass':
        this.begin(
          'pass',
          event,
          PASS_NAMES.at(asNumber(event.pass) - 1) ?? '',
          asNumber(event.pass),
        );
        break;
      case 'snapshot.step':
        this.begin('step', event, printable(asText(event.name)), asNumber(event.step));
        break;
      case 'transition':
        if (event.machine !== 'mount-suspend') break;
        if (state === 'wantingToSuspend') this.begin('gate', event, 'closed');
        if (state === 'active') this.end(keyOf('gate', device), time);
        break;
      case 'reply':
        this.end(this.requests.get(event.cause), time);
        this.requests.delete(event.cause);
        break;
      case 'power':
        for (const key of this.open.keys()) this.end(key, time);
        this.requests.clear();
    }
  }

  private begin(
    kind: Band['kind'],
    { seq, time, device }: RecordedEvent,
    name: string,
    number?: number,
  ): void {
    this.end(keyOf(kind, device), time);
    if (this.bands.length === MOST_BANDS) return;
    const band = { kind, device: printable(asText(device)), seq, number, name, startTime: time };
    this.bands.push(band);
    this.open.set(keyOf(kind, device), band);
  }

  private end(key: string | undefined, time: number): void {
    const band = key === undefined ? undefined : this.open.get(key);
    if (!band || key === undefined) return;
    band.endTime = time;
    this.open.delete(key);
  }
}

function keyOf(kind: Band['kind'], device: unknown): string {
  return `${kind} ${asText(device)}`;
}
