/** Learns, by following a trace, what its numbers stand for: inodes, buffers, descriptors, pids. */
import { asHandle, asNumber, asRecord, asText, type RecordedEvent } from './fields';
import { RecentMap } from './recent';
import { VolumeNames } from './volume-names';

const REMEMBERED = 2 ** 14;

export class Names {
  private readonly volumes = new RecentMap<string, VolumeNames>(REMEMBERED);
  private readonly processes = new RecentMap<string, string>(REMEMBERED);
  private readonly descriptors = new RecentMap<string, string>(REMEMBERED);
  /** Requests whose outcome will give or take a name. */
  private readonly awaited = new RecentMap<number, RecordedEvent>(REMEMBERED);

  on(device: unknown): VolumeNames {
    let volume = this.volumes.get(asText(device));
    if (!volume) this.volumes.set(asText(device), (volume = new VolumeNames()));
    return volume;
  }

  /** The name that `process:7` was forked with. */
  process(party: string): string | undefined {
    return party === 'process:0' ? 'kernel' : this.processes.get(party);
  }

  noteProcess(pid: number, name: string): void {
    this.processes.set(`process:${pid}`, name);
  }

  /** An actor's address as it is, and a process as `mkdir[4]`. */
  party(address: string): string {
    if (!address.startsWith('process:')) return address;
    const id = address.slice('process:'.length);
    if (id === 'init' || id === 'console') return id;
    const name = this.process(address);
    return name === undefined ? address : `${name}[${id}]`;
  }

  /** The path by which a process opened a descriptor. */
  descriptor(party: string, fd: unknown): string | undefined {
    return this.descriptors.get(`${party} ${asNumber(fd)}`);
  }

  /** Call it before an event is put into words. */
  learn(event: RecordedEvent): void {
    switch (event.type) {
      case 'reply':
        this.learnOutcome(event);
        break;
      case 'cache.find':
      case 'cache.read':
      case 'cache.create':
        this.learnBuffer(event);
        break;
      case 'open':
      case 'close':
      case 'ffs.lookup':
      case 'ffs.create':
      case 'ffs.link':
      case 'ffs.remove':
      case 'ffs.rename':
      case 'ffs.createSnapshotFile':
        this.awaited.set(event.seq, event);
        break;
      case 'dup2':
        this.open(event.from, event.target, this.descriptor(event.from, event.fd));
        break;
      case 'softdep.inodeCreated':
        // A new inode is spoken of well before the reply says which it is.
        this.nameAs(this.awaited.get(event.cause ?? 0) ?? {}, event);
        break;
      case 'ffs.mount':
        this.learnMountPoints([event]);
        break;
      case 'fsck.run':
        this.learnMountPoints(Array.isArray(event.volumes) ? event.volumes : []);
        break;
      case 'cache.attach':
        this.on(event.device).noteGeometry(asRecord(event.geometry));
        break;
      case 'process.started':
        this.noteProcess(asNumber(event.pid), asText(event.name));
        break;
      case 'power':
        this.processes.clear();
        this.descriptors.clear();
    }
  }

  private learnBuffer({ type, cause, device, address, kind, owner }: RecordedEvent): void {
    this.on(device).noteBuffer(asNumber(address), asText(kind), asNumber(owner));
    // A new directory's first block is made even before its inode.
    const request =
      type === 'cache.create' && kind === 'directory' ? this.awaited.get(cause ?? 0) : undefined;
    if (request?.type === 'ffs.create' && asHandle(request.directory)?.inode !== owner) {
      this.nameAs(request, { device, inode: owner });
    }
  }

  private learnMountPoints(volumes: readonly unknown[]): void {
    for (const { device, mountPoint } of volumes.map(asRecord))
      this.on(device).mountPoint = asText(mountPoint);
  }

  private learnOutcome({ cause, result, error }: RecordedEvent): void {
    const request = this.awaited.get(cause ?? 0);
    if (!request) return;
    this.awaited.delete(request.seq);
    if (error !== undefined) return;
    switch (request.type) {
      case 'open':
        this.open(request.from, result, asText(request.path));
        break;
      case 'close':
        this.open(request.from, request.fd, undefined);
        break;
      case 'ffs.createSnapshotFile':
        this.on(request.device).markSnapshot(asHandle(result)?.inode ?? 0);
        break;
      case 'ffs.remove':
        this.nameAs(request, request.file, 'unlink');
        break;
      case 'ffs.rename':
        this.nameAs(asRecord(request.target), request.replaced, 'unlink');
        this.nameAs(asRecord(request.target), request.file);
        break;
      default:
        this.nameAs(request, request.file ?? result);
        break;
    }
  }

  private nameAs(
    place: Record<string, unknown>,
    file: unknown,
    change: 'link' | 'unlink' = 'link',
  ): void {
    const [directory, named] = [asHandle(place.directory), asHandle(file)];
    if (directory && named)
      this.on(named.device)[change](named.inode, directory.inode, asText(place.name));
  }

  /** Only a process's own calls can be told from those of others. */
  private open(party: string, fd: unknown, path: string | undefined): void {
    const key = `${party} ${asNumber(fd)}`;
    if (path !== undefined && party.startsWith('process')) this.descriptors.set(key, path);
    else this.descriptors.delete(key);
  }
}
