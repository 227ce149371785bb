/** The files and changes that each crash has lost, by name. */
import { asHandle, asText, type RecordedEvent } from '../../../messages/narration/fields';
import type { Names } from '../../../messages/narration/names';
import { plural } from '../../../messages/narration/words';
import { printable } from '../../../ufs/names';
import { VolumeReader } from '../../../ufs/reader';
import { type Crash, LOSS_KINDS, type LossGroup, type LossKind } from '../data';
import type { Damage, Disks } from '../volume-log';
import { Changes, keyOf, lifeOf } from './changes';
import { Comparison, type Found, unlessDamaged } from './compare';

const MOST_LISTED = 300;
// prettier-ignore
const REQUESTS: ReadonlySet<string> = new Set([
  'ffs.create', 'ffs.link', 'ffs.remove', 'ffs.rename', 'ffs.write', 'ffs.truncate', 'ffs.setStatus',
]);

export class LossLog {
  readonly crashes: Crash[] = [];
  private readonly volumes = new Map<string, Changes>();
  /** Requests that have not been answered, by `seq`. */
  private readonly underWay = new Map<number | null, RecordedEvent>();

  constructor(
    private readonly names: Names,
    private readonly disks: Disks | undefined,
  ) {}

  add(event: RecordedEvent): void {
    const { type, device } = event;
    if (!this.disks) return;
    if (REQUESTS.has(type)) this.underWay.set(event.seq, event);
    else if (type === 'reply') this.answered(event);
    else if (type === 'softdep.pending' || type === 'softdep.done')
      this.on(asText(device)).noteUpdate(event);
    else if (type === 'cache.detach') this.volumes.delete(asText(device));
  }

  /** Call it once the disks are as the crash leaves them. */
  crash({ seq, time }: RecordedEvent, damage: readonly Damage[]): Crash {
    const found = damage.flatMap((volume) => [...this.compare(volume), ...lostSpace(volume)]);
    const groups = LOSS_KINDS.flatMap((kind) =>
      groupOf(
        kind,
        found.filter((loss) => loss.kind === kind),
      ),
    );
    const crash = { seq, time, groups: this.disks && groups };
    this.crashes.push(crash);
    this.volumes.clear();
    this.underWay.clear();
    return crash;
  }

  private answered({ cause, result, error }: RecordedEvent): void {
    const request = this.underWay.get(cause);
    if (!request) return;
    this.underWay.delete(cause);
    const file = error === undefined ? asHandle(request.file ?? result) : undefined;
    if (file) this.on(file.device).apply(request, result);
  }

  private compare({ device, dirtyFiles }: Damage): Found[] {
    const [changes, disk] = [this.volumes.get(device), this.disks?.[device]];
    const reader = disk && unlessDamaged(() => new VolumeReader(disk));
    if (!changes || !reader) return [];
    const comparison = new Comparison(
      changes,
      reader,
      new Set([...dirtyFiles, ...changes.storageUpdates.values()]),
    );
    // A call that the crash cut short had promised nothing, whichever way it has come out.
    const unsettled = [...this.underWay.values()]
      .flatMap(({ type, file, replaced }) => (type === 'ffs.write' ? [] : [file, replaced]))
      .filter((file) => asHandle(file)?.device === device)
      .map((file) => keyOf(lifeOf(file)));
    return [...changes.files].flatMap(([key, file]) =>
      unsettled.includes(key) ? [] : comparison.lossesOf(file),
    );
  }

  private on(device: string): Changes {
    let changes = this.volumes.get(device);
    if (!changes) this.volumes.set(device, (changes = new Changes(this.names.on(device))));
    return changes;
  }
}

function lostSpace({ device, newlyLost }: Damage): Found[] {
  return [...newlyLost].map(([path, fragments]) => ({
    kind: 'space',
    path: path || `(no known file of ${device})`,
    detail: plural(fragments, 'fragment'),
  }));
}

/** Keeps the names of one directory together. */
function sortKey({ path }: Found): string {
  return path.replace(/\/(?=[^/]*$)/, '\0');
}

/** What has vanished or returned along with its directory is counted under that directory. */
function groupOf(kind: LossKind, found: readonly Found[]): LossGroup[] {
  if (found.length === 0) return [];
  const folds = kind === 'vanished' || kind === 'returned';
  const inside = new Map(
    found.flatMap(({ path, isDirectory }) => (folds && isDirectory ? [[path, 0]] : [])),
  );
  const outermost = found.filter(({ path }) => {
    for (let end = path.indexOf('/', 1); end > 0; end = path.indexOf('/', end + 1)) {
      const count = inside.get(path.slice(0, end));
      if (count === undefined) continue;
      inside.set(path.slice(0, end), count + 1);
      return false;
    }
    return true;
  });
  const listed = outermost
    .sort((a, b) => (sortKey(a) < sortKey(b) ? -1 : 1))
    .slice(0, MOST_LISTED)
    .map(({ path, detail, seq, isDirectory }) => {
      const count = inside.get(path);
      const text = count ? `with ${plural(count, 'file')} below it` : detail;
      return { path: printable(path) + (isDirectory ? '/' : ''), detail: printable(text), seq };
    });
  return [{ kind, count: found.length, listed, unlisted: outermost.length - listed.length }];
}
