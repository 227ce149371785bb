/** What a machine keeps from one boot to the next: its fstab and its disks. */
import type { FstabStore } from '../actors/vfs-gate/fstab-device';
import { InputError } from '../messages/host-errors';
import { sameBytes } from '../ufs/bytes';
import type { Medium } from '../ufs/medium';
import { encodeText } from '../ufs/names';
import { diskOf } from './config/device-names';
import { type FstabEntry, parseFstab } from './config/fstab';
import { DEFAULT_FSTAB, type SystemOptions } from './config/options';
import { cleanText } from './config/text';
import { attachDisks, DEFAULT_DISK, forkOf, newVolume } from './disks';
import type { AttachedDevice } from './kernel';
import { makeMountPoints } from './mount-points';
import type { DiskStore } from '../actors/disk-driver/store';

export class Installation {
  /** The fstab as the machine's own programs see it, with their edits. */
  readonly fstab: FstabStore;
  /** The latest text that a boot has accepted, and its UFS lines. */
  accepted: Uint8Array;
  volumes: readonly FstabEntry[];
  readonly notes: readonly string[];
  readonly devices: AttachedDevice[] = [];
  readonly disks: Record<string, Medium> = {};
  readonly epochSeconds: number;
  private lastRead: Uint8Array;

  constructor(
    private readonly options: SystemOptions,
    private readonly seed: number,
    openImage: (path: string) => Medium,
  ) {
    const { fstab: input = DEFAULT_FSTAB, fstabName = 'fstab' } = options;
    const fstab = parseFstab(input, fstabName);
    const disks = attachDisks(fstab, options.disks ?? {}, seed, openImage);
    makeMountPoints(fstab.volumes, disks);
    const text = cleanText(input, fstabName);
    // A line that is appended must not run on from the last one.
    this.accepted = encodeText(text === '' || text.endsWith('\n') ? text : `${text}\n`);
    this.lastRead = this.accepted;
    this.fstab = { bytes: this.accepted };
    this.volumes = fstab.volumes;
    this.notes = [...fstab.notes, ...disks.notes];
    this.epochSeconds = disks.epochSeconds;
    for (const attached of disks.devices) this.attach(attached);
  }

  /** Whether the text has changed since the latest boot read it. */
  get isEdited(): boolean {
    return !sameBytes(this.fstab.bytes, this.lastRead);
  }

  /**
   * Makes the edits count, and gives each device that is new in the fstab a new volume. Returns what
   * is wrong with the text, if anything is, and then changes nothing.
   */
  acceptEdits(timeSeconds: number, note: (text: string) => void): string | undefined {
    this.lastRead = this.fstab.bytes;
    if (sameBytes(this.lastRead, this.accepted)) return undefined;
    try {
      const { volumes, notes } = parseFstab(this.fstab.bytes, '/etc/fstab');
      notes.forEach(note);
      this.volumes = volumes;
    } catch (error) {
      if (error instanceof InputError) return error.message;
      throw error;
    }
    this.accepted = this.fstab.bytes;
    for (const { device } of this.volumes) {
      if (Object.hasOwn(this.disks, device) || this.options.disks?.[device] === 'absent') continue;
      const medium = newVolume(DEFAULT_DISK, {
        timeSeconds,
        seed: this.seed + this.devices.length,
      });
      this.attach({ device, disk: diskOf(device), medium });
      note(`${device} is new in the fstab, and gets a new volume (${DEFAULT_DISK})`);
    }
    return undefined;
  }

  forkDisks(): Record<string, DiskStore> {
    return Object.fromEntries(
      this.devices.map(({ device, medium }) => [device, forkOf(device, medium)]),
    );
  }

  private attach(attached: AttachedDevice): void {
    this.devices.push(attached);
    // Not by assignment, which would mistake a device called __proto__.
    Object.defineProperty(this.disks, attached.device, {
      value: attached.medium,
      enumerable: true,
    });
  }
}
