/**
 * dump. As in the paper, on a volume that is mounted for writing it takes a snapshot, dumps that,
 * and releases it. The snapshot has no name, so not even a crash can leave it behind.
 */
import { tolerating } from '../../../../messages/errors';
import { sameFile } from '../../../../messages/files';
import { STANDARD_OUTPUT, writeAll } from '../../../../messages/bus/process';
import { OpenFlag } from '../../../../messages/system-calls';
import type { Task } from '../../../../messages/bus/task';
import type { TapeLabel } from '../../../../ufs/dump-format';
import { isDirectory } from '../../../../ufs/inode';
import { NotUfsError } from '../../../../ufs/probe';
import { DamageError, VolumeReader } from '../../../../ufs/reader';
import { calendarTime } from '../../../../ufs/time';
import { OVERWRITE, withFile } from '../../libc/io';
import { CommandError, type Options, parseCount, UsageError } from '../../shell/arguments';
import { about, type Command, type Invocation } from '../../shell/command';
import { StagedDevice } from '../../shell/staged-device';
import { deviceNamed, findVolume } from '../mount';
import { baseOf, DUMPDATES, parseDate, readDates, recordDate } from './dates';
import { type StillVolume, Survey } from './survey';
import { Tape } from './tape';

const LEVELS = '0123456789';
const LETTERS = `${LEVELS}aLSub:C:D:f:h:T:`;
const USUAL_RECORDS_PER_BLOCK = 10;
const MOST_RECORDS_PER_BLOCK = 1024;

export const dump: Command = {
  usage: '[-0123456789aLSu] [-b KILOBYTES] [-D DUMPDATES] [-h LEVEL] [-T DATE] -f FILE VOLUME',
  summary:
    'Backs a volume up for restore(8), through a snapshot if it is mounted for writing. Level 0\n' +
    'takes everything, and any other what has changed since the last lower one that -u recorded.',
  *run(call) {
    const options = call.options(LETTERS, 1, 1, modernised(call.args));
    if (!options.has('fS')) throw new UsageError('there is no tape drive: give -f');
    const job = new Dump(call, options, yield* labelFor(call, options));
    try {
      yield* about(job.label.device, job.run());
    } catch (error) {
      if (!(error instanceof DamageError || error instanceof NotUfsError)) throw error;
      throw new CommandError(`${job.label.device}: ${error.message}`);
    }
  },
};

/** The traditional form, `dump 0uf FILE VOLUME`, has all its letters first and their values after. */
function modernised(args: readonly string[]): readonly string[] {
  const [key, ...rest] = args;
  if (args.length < 2 || !/^\w+$/.test(key)) return args;
  const flags = Array.from(key).flatMap((letter) => [
    `-${letter}`,
    ...rest.splice(0, Number(LETTERS.includes(`${letter}:`))),
  ]);
  return [...flags, ...rest];
}

function* labelFor(call: Invocation, options: Options): Task<TapeLabel> {
  const { sys, kernel, environment } = call;
  const device = yield* deviceNamed(call, options.operands[0]);
  if (isDirectory(yield* about(device, sys.stat({ path: device })))) {
    throw new CommandError(`${device}: not a device or a mount point`);
  }
  const volume =
    findVolume(yield* sys.getfsstat({}), device) ?? findVolume(environment.machine.volumes, device);
  const level = Number(options.last(LEVELS) ?? 0);
  const path = options.value('D') ?? DUMPDATES;
  const dates = level > 0 || options.has('u') ? yield* about(path, readDates(sys, path)) : [];
  return {
    level,
    device,
    mountPoint: volume?.mountPoint ?? 'an unlisted file system',
    date: kernel.clock.seconds,
    previousDate: options.parsed('T', parseDate) ?? baseOf(dates, device, level)?.date ?? 0,
  };
}

class Dump {
  private readonly recordsPerBlock: number;
  private readonly honoursNodump: boolean;

  constructor(
    private readonly call: Invocation,
    private readonly options: Options,
    readonly label: TapeLabel,
  ) {
    this.honoursNodump = label.level >= (options.parsed('h', parseCount) ?? 1);
    this.recordsPerBlock = options.parsed('b', parseCount) ?? USUAL_RECORDS_PER_BLOCK;
    if (this.recordsPerBlock < 1 || this.recordsPerBlock > MOST_RECORDS_PER_BLOCK) {
      throw new CommandError(`-b must be between 1 and ${MOST_RECORDS_PER_BLOCK}`);
    }
  }

  *run(): Task {
    const { sys, kernel } = this.call;
    const { options, label } = this;
    const { device, level, date, previousDate } = label;
    const isLive = findVolume(yield* sys.getfsstat({}), device)?.readOnly === false;
    yield* this.say(`Date of this level ${level} dump: ${calendarTime(date)}`);
    yield* this.say(
      `Date of last dump: ${previousDate === 0 ? 'the epoch' : calendarTime(previousDate)}`,
    );
    yield* this.say(`Dumping ${isLive ? 'snapshot of ' : ''}${device} (${label.mountPoint})`);
    const fd = yield* isLive
      ? about(`Cannot take a snapshot of ${device}`, sys.openSnapshot({ device }))
      : sys.open({ path: device, flags: OpenFlag.O_RDONLY });
    try {
      yield* this.dumpFrom(fd);
    } finally {
      yield* sys.close({ fd });
    }
    if (options.has('S')) return;
    const path = options.value('D') ?? DUMPDATES;
    if (options.has('u'))
      yield* about(path, recordDate(sys, path, label, kernel.scheduler.current.pid));
    yield* this.say('DUMP IS DONE');
  }

  private *dumpFrom(fd: number): Task {
    const { sys } = this.call;
    const source = yield* sys.fstat({ fd });
    const device = new StagedDevice(sys, fd, source.size);
    const volume = { device, reader: yield* device.run(() => new VolumeReader(device)) };
    const survey = new Survey(volume, {
      since: this.label.previousDate,
      honoursNodump: this.honoursNodump,
    });
    yield* survey.run();
    yield* this.say(`estimated ${survey.records} tape blocks.`);
    if (this.options.has('S')) return;

    const path = this.options.value('f') ?? '-';
    const existing = yield* tolerating(sys.stat({ path }));
    if (existing && sameFile(existing.file, source.file))
      throw new CommandError(`${path}: would overwrite the volume`);
    const write = (output: number): Task => this.write(volume, survey, output, path);
    yield* path === '-'
      ? write(STANDARD_OUTPUT)
      : about(path, withFile(sys, { path, flags: OVERWRITE }, write));
  }

  private *write(volume: StillVolume, survey: Survey, fd: number, path: string): Task {
    const { sys } = this.call;
    const tape = new Tape(volume, this.label, (data) => about(path, writeAll(sys, fd, data)));
    yield* tape.begin(survey);
    yield* this.say('dumping (Pass III) [directories]');
    yield* about(this.label.device, tape.addAll(survey.directories));
    yield* this.say('dumping (Pass IV) [regular files]');
    yield* about(this.label.device, tape.addAll(survey.files));
    yield* tape.end(this.recordsPerBlock);
    // Later dumps build on this one, so it is on the disk before its date is.
    yield* tolerating(sys.fsync({ fd }), 'EINVAL');
    yield* this.say(`${tape.records} tape blocks`);
  }

  private say(text: string): Task {
    return this.call.note(`  DUMP: ${text}`);
  }
}
