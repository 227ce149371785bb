/** The playground's machine in Node, with what its page would be showing. */
import { createHash } from 'node:crypto';
import { Playground } from '../../tools/play/machine/playground';
import {
  type Action,
  DEFAULT_SETUP,
  type Request,
  type Setup,
  type Status,
  type Update,
} from '../../tools/play/protocol';
import type { ByteSource } from '../../ufs/medium';
import { nonZeroRuns } from '../../ufs/bytes';

export class Seat {
  terminal = '';
  status!: Status;
  update!: Update;
  private readonly blobs = new Map<Blob, Uint8Array>();
  private readonly playground = new Playground((file) => {
    const bytes = this.blobs.get(file)!;
    return {
      sizeBytes: bytes.length,
      read: (at, into) => into.set(bytes.subarray(at, at + into.length)),
    };
  });

  static async at(setup: Partial<Setup> = {}, ...lines: string[]): Promise<Seat> {
    const seat = new Seat();
    const small = { ...DEFAULT_SETUP, disks: { '/dev/ada0p2': 'new:8m:-U' } };
    await seat.ask({ kind: 'start', setup: { ...small, ...setup }, lines });
    return seat;
  }

  get system() {
    return this.playground.player!.take.run.system;
  }

  /** `slices` is how far the machine gets before the next request. */
  async ask<Asked extends Request>(request: Asked, slices = Infinity) {
    const reply = await this.playground.handle(request);
    this.work(0, slices);
    return reply;
  }

  act(action: Action, slices = Infinity) {
    return this.ask({ kind: 'act', action }, slices);
  }

  async type(...lines: string[]): Promise<void> {
    for (const text of lines) await this.act({ kind: 'line', text });
  }

  addImage(name: string, bytes: Uint8Array) {
    const file = new Blob([]);
    this.blobs.set(file, bytes);
    return this.ask({ kind: 'addImage', name, file });
  }

  work(elapsedMs: number, slices = Infinity): void {
    const { player } = this.playground;
    if (!player) return;
    for (
      let slice = 0;
      player.work(slice === 0 ? elapsedMs : 0, () => slices < Infinity) && ++slice < slices;
    );
    this.update = player.takeUpdate();
    this.status = this.update.status;
    if (this.update.clears) this.terminal = '';
    this.terminal += this.update.output.map(({ text }) => text).join('');
  }
}

export function digestOf(disk: ByteSource | Uint8Array): string {
  const bytes = 'sizeBytes' in disk ? new Uint8Array(disk.sizeBytes) : disk;
  if ('sizeBytes' in disk) disk.read(0, bytes);
  const hash = createHash('sha256').update(String(bytes.length));
  for (const [start, run] of nonZeroRuns(bytes)) hash.update(String(start)).update(run);
  return hash.digest('hex');
}
