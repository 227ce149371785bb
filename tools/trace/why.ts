/**
 * Finds what led to one event. Causes point backwards and a trace is read forwards, perhaps from a
 * pipe, so the messages wait in a temporary file.
 */
import { closeSync, mkdtempSync, openSync, readSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { onHostFile } from '../../boot/host/errors';
import { writeFully } from '../../boot/host/image-file';
import { isRequest } from '../../messages/narration/fields';
import type { Entry } from '../../messages/narration/narrator';

const BATCH_ENTRIES = 1024;

export class Causes {
  private readonly fd: number;
  private readonly batches: { firstSeq: number; offset: number; length: number }[] = [];
  private latest: Entry[] = [];
  private bytes = 0;

  constructor() {
    this.fd = onHostFile(tmpdir(), () => {
      const folder = mkdtempSync(join(tmpdir(), 'bgfsck-'));
      const fd = openSync(join(folder, 'messages'), 'w+');
      // With no name, it goes when this process does, however that is.
      rmSync(folder, { recursive: true });
      return fd;
    });
  }

  add(entry: Entry): void {
    if (!isRequest(entry.event) && !entry.rollbacks) return;
    this.latest.push(entry);
    if (this.latest.length < BATCH_ENTRIES) return;
    const batch = Buffer.from(JSON.stringify(this.latest));
    onHostFile(tmpdir(), () => writeFully(this.fd, batch, this.bytes));
    this.batches.push({
      firstSeq: this.latest[0].event.seq,
      offset: this.bytes,
      length: batch.length,
    });
    this.bytes += batch.length;
    this.latest = [];
  }

  /** `target` and its causes, oldest first. For a rolled-back write, also why, and what made the change. */
  chainTo(target: Entry): Entry[] {
    const chain = new Map([[target.event.seq, target]]);
    const wanted = [
      target.event.cause,
      ...(target.rollbacks ?? []).flatMap(({ seq, madeBy }) => [seq, madeBy]),
    ];
    for (const seq of wanted) {
      const entry = seq === null || chain.has(seq) ? undefined : this.find(seq);
      if (!entry) continue;
      chain.set(entry.event.seq, entry);
      wanted.push(entry.event.cause);
    }
    return [...chain.values()].sort((a, b) => a.event.seq - b.event.seq);
  }

  close(): void {
    closeSync(this.fd);
  }

  private find(seq: number): Entry | undefined {
    const isIt = ({ event }: Entry): boolean => event.seq === seq;
    const batch = this.batches.findLast(({ firstSeq }) => firstSeq <= seq);
    const unwritten = this.latest.find(isIt);
    if (unwritten || !batch) return unwritten;
    const bytes = Buffer.alloc(batch.length);
    readSync(this.fd, bytes, 0, batch.length, batch.offset);
    return (JSON.parse(bytes.toString()) as Entry[]).find(isIt);
  }
}
