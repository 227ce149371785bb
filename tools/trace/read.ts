/** Reads a trace of any length, plain or gzip, a batch of events at a time. */
import { closeSync, createReadStream, fstatSync, openSync } from 'node:fs';
import { StringDecoder } from 'node:string_decoder';
import { pipeline, Readable } from 'node:stream';
import { constants, createGunzip } from 'node:zlib';
import { InputError } from '../../messages/host-errors';
import { hostCode, onHostFile } from '../../boot/host/errors';
import { asRecord, type RecordedEvent } from '../../messages/narration/fields';
import type { Write } from './format';

/** No event comes near this, and a file with no newline must not be gathered whole. */
const MAX_LINE_CHARACTERS = 2 ** 24;

/** `path` is `-` for standard input. A last line that is cut off gets a warning. */
export async function* readTrace(path: string, warn: Write): AsyncGenerator<RecordedEvent[]> {
  const name = path === '-' ? 'standard input' : path;
  const lines = new LineParser(name);
  const decoder = new StringDecoder();
  let rest = '';
  try {
    for await (const chunk of unzipped(path === '-' ? process.stdin : open(path))) {
      const complete = (rest + decoder.write(chunk)).split('\n');
      rest = complete.pop() ?? '';
      yield* lines.parse(complete);
      lines.requireStart(rest);
    }
  } catch (error) {
    if (hostCode(error)?.startsWith('Z_')) throw new InputError(`${name}: damaged gzip data`);
    onHostFile(name, () => {
      throw error;
    });
  }
  if (eventIn(rest)) yield* lines.parse([rest]);
  else if (rest.trim() !== '')
    warn(`${name}: line ${lines.number + 1} is cut off; read up to there`);
  else if (!lines.hasBegun) throw new InputError(`${name}: not a trace: it is empty`);
}

class LineParser {
  number = 0;
  private lastSeq = -Infinity;

  constructor(private readonly name: string) {}

  get hasBegun(): boolean {
    return this.lastSeq > -Infinity;
  }

  /** The events ahead of a bad line are given out before it is complained of. */
  *parse(lines: readonly string[]): Generator<RecordedEvent[]> {
    const events: RecordedEvent[] = [];
    for (const line of lines) {
      this.number++;
      const event = eventIn(line);
      if (event && event.seq > this.lastSeq) {
        this.lastSeq = event.seq;
        events.push(event);
      } else if (line.trim() !== '') {
        yield events;
        throw event ? this.error(this.number, 'is out of order') : this.error(this.number);
      }
    }
    yield events;
  }

  /** Refuses an unfinished line that could never become an event. */
  requireStart(line: string): void {
    if (line.length > MAX_LINE_CHARACTERS) throw this.error(this.number + 1);
    const start = line.trimStart().slice(0, 64).replaceAll(' ', '');
    const expected = '{"seq":';
    const isLikely = expected.startsWith(start) || start.startsWith(expected) || eventIn(line);
    if (!this.hasBegun && !isLikely) throw this.error(this.number + 1);
  }

  private error(line: number, problem = 'is not an event'): InputError {
    const kind = this.hasBegun ? '' : 'not a trace: ';
    return new InputError(`${this.name}: ${kind}line ${line} ${problem}`);
  }
}

function eventIn(line: string): RecordedEvent | undefined {
  let value: unknown;
  try {
    // An editor may have put a byte-order mark first, which counts as white space here.
    value = JSON.parse(line.trimStart());
  } catch {
    return undefined;
  }
  const { seq, time, from, to, type, cause } = asRecord(value);
  const isEvent =
    Number.isSafeInteger(seq) &&
    Number.isFinite(time) &&
    (cause === null || Number.isSafeInteger(cause)) &&
    [from, to, type].every((field) => typeof field === 'string');
  return isEvent ? (value as RecordedEvent) : undefined;
}

function open(path: string): Readable {
  const fd = openSync(path, 'r');
  if (!fstatSync(fd).isDirectory()) return createReadStream(path, { fd });
  closeSync(fd);
  throw new InputError(`${path}: is a directory`);
}

async function* unzipped(stream: Readable): AsyncGenerator<Buffer> {
  const chunks = stream[Symbol.asyncIterator]() as AsyncIterableIterator<Buffer>;
  const first = await chunks.next();
  if (first.done) return;
  const whole = async function* (): AsyncGenerator<Buffer> {
    yield first.value;
    yield* chunks;
  };
  if (first.value[0] !== 0x1f || first.value[1] !== 0x8b) {
    yield* whole();
    return;
  }
  // So flushed, an archive that is cut off gives up what it has.
  const gunzip = createGunzip({ finishFlush: constants.Z_SYNC_FLUSH, chunkSize: 2 ** 16 });
  yield* pipeline(Readable.from(whole()), gunzip, () => undefined) as AsyncIterable<Buffer>;
}
