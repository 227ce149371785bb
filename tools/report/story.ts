/** Tells a run as chapters: boots, held-back writes, crashes, deaths, snapshots and checks. */
import { printable } from '../../ufs/names';
import { formatSize } from '../../ufs/sizes';
import { asNumber, asText, type RecordedEvent } from '../../messages/narration/fields';
import type { Names } from '../../messages/narration/names';
import type { Entry } from '../../messages/narration/narrator';
import { count, duration, listed, plural, reclaimed } from '../../messages/narration/words';
import type { Chapter, LossGroup } from './data';
import { Deaths } from './deaths';
import { lossSentence } from './losses/words';
import type { Damage } from './volume-log';

/** What there was to lose when the power went. */
export interface Losses {
  readonly pendingUpdates: number;
  readonly volumes: readonly Damage[];
  /** Undefined if the disks could not be read. */
  readonly groups: readonly LossGroup[] | undefined;
}

interface Boot {
  readonly chapter: Chapter;
  readonly deferred: string[];
  /** The volumes for whose checks it has waited. */
  readonly checked: Set<string>;
  isUp: boolean;
}

interface Check {
  readonly request: RecordedEvent;
  readonly callsBefore: number;
  /** Begun by its first pass, so a clean volume that is skipped has none. */
  chapter?: Chapter;
}

export const CUT_SHORT = 'It is cut short.';

export class Story {
  readonly chapters: Chapter[] = [];
  private boots = 0;
  private boot: Boot | undefined;
  /** System calls by users' processes. */
  private calls = 0;
  private readonly writes: { all: number; held: number; chapter?: Chapter } = { all: 0, held: 0 };
  private readonly askedToDefer = new Map<number | null, unknown>();
  private readonly checks = new Map<unknown, Check>();
  private readonly lastChecks = new Map<unknown, Chapter>();
  /** Why each volume's chart has sent it to a foreground check. */
  private readonly reasons = new Map<unknown, string>();
  private readonly suspensions = new Map<unknown, { chapter: Chapter; waiters: number }>();

  private readonly deaths = new Deaths();

  constructor(private readonly names: Names) {}

  add(entry: Entry): void {
    const { event } = entry;
    if (isUsersCall(event)) this.calls++;
    switch (event.type) {
      case 'power':
        this.power(event);
        break;
      case 'transition':
        if (event.machine === 'boot') this.bootMoved(event);
        if (event.machine === 'mount-suspend') this.gateMoved(event);
        if (event.machine === 'volume-check') this.checkMoved(event);
        break;
      case 'actor.died': {
        const name = printable(this.names.party(asText(event.actor)));
        this.deaths.died(event, this.begin(event, 'death', `${name} dies`, 'statecharts'));
        break;
      }
      case 'actor.restarted':
      case 'actor.abandoned':
        this.deaths.settled(event);
        break;
      case 'gate.waiting':
        this.waitAtGate(event);
        break;
      case 'disk.write':
        this.write(entry);
        break;
      case 'fsck_ffs.canDefer':
        this.askedToDefer.set(event.seq, event.device);
        break;
      case 'reply':
        if (event.result === 0 && this.askedToDefer.has(event.cause)) {
          this.boot?.deferred.push(this.nameOf(this.askedToDefer.get(event.cause)));
        }
        break;
      case 'fsck_ffs.check':
      case 'fsck_ffs.checkInBackground':
        this.checks.set(event.device, { request: event, callsBefore: this.calls });
        break;
      case 'fsck_ffs.pass':
        this.checkBegun(event);
        break;
      case 'fsck_ffs.finished':
        this.checkFinished(event);
        break;
    }
  }

  crash(event: RecordedEvent, { pendingUpdates, volumes, groups }: Losses): void {
    const dirtyBytes = volumes.reduce((sum, volume) => sum + volume.dirtyBytes, 0);
    const lost = this.byVolume(volumes, 'lostFragments', 'fragment');
    const damaged = this.byVolume(volumes, 'worseFindings', 'fault');
    const among = pendingUpdates > 0 ? `, with ${plural(pendingUpdates, 'pending update')}` : '';
    const title = event.state === 'panic' ? 'The kernel panics' : 'The power fails';
    const named = lossSentence(groups ?? []);
    const isHarmless = groups?.length === 0 && lost.length + damaged.length === 0;
    this.begin(event, 'crash', title, named === '' ? 'volumes' : 'losses').sentences = [
      ...(named === '' ? [] : [named]),
      dirtyBytes > 0
        ? `The cache held ${formatSize(dirtyBytes)} of dirty buffers${among}.`
        : 'No buffer was dirty.',
      ...(lost.length > 0 ? [`Left marked in use, but in no file: ${listed(lost)}.`] : []),
      ...(damaged.length > 0 ? [`Worse than lost space: ${listed(damaged)}.`] : []),
      ...(isHarmless ? ['No file, change or space is lost.'] : []),
    ];
  }

  /** The story so far, in order. `unfinished` is what it says of a chapter that is under way. */
  toldAt(time: number, unfinished: string): Chapter[] {
    const { all, held } = this.writes;
    const { underWay } = this;
    const told = this.chapters.map((original) => {
      const chapter = { ...original, sentences: [...original.sentences] };
      if (underWay.includes(original)) end(chapter, time, unfinished);
      if (original === this.writes.chapter)
        chapter.sentences.push(
          `That happens to ${count(held)} of the run’s ${plural(all, 'write')}.`,
        );
      return chapter;
    });
    return told.sort((a, b) => a.startTime - b.startTime);
  }

  private get underWay(): Chapter[] {
    return [
      this.boot?.isUp === false ? this.boot.chapter : undefined,
      ...[...this.checks.values(), ...this.suspensions.values()].map(({ chapter }) => chapter),
    ].filter((chapter) => chapter !== undefined);
  }

  /** The power has gone: says so in each chapter that is under way. */
  private interrupt(time: number): void {
    for (const chapter of this.underWay) end(chapter, time, CUT_SHORT);
    this.boot = undefined;
    for (const table of [
      this.checks,
      this.lastChecks,
      this.suspensions,
      this.askedToDefer,
      this.reasons,
    ])
      table.clear();
  }

  private power(event: RecordedEvent): void {
    this.interrupt(event.time);
    if (event.state === 'off') this.begin(event, 'halt', 'Shutdown', 'console');
    if (event.state !== 'on') return;
    const chapter = this.begin(event, 'boot', `Boot ${++this.boots}`, 'console');
    this.boot = { chapter, deferred: [], checked: new Set(), isUp: false };
  }

  private bootMoved({ state, time, seq }: RecordedEvent): void {
    const { boot } = this;
    if (!boot || (state !== 'multiuser' && state !== 'singleUser')) return;
    const { chapter, deferred, checked } = boot;
    const took = duration(time - chapter.startTime);
    boot.isUp = true;
    chapter.seq = seq;
    const isMultiuser = state === 'multiuser';
    end(
      chapter,
      time,
      `${isMultiuser ? 'Users can work' : 'It stops in single-user mode'} after ${took}.`,
    );
    if (checked.size > 0)
      chapter.sentences.push(`It waited while fsck checked ${listed([...checked])}.`);
    if (isMultiuser && deferred.length > 0)
      chapter.sentences.push(`Checking ${listed(deferred)} is left until later.`);
  }

  private write({ event, rollbacks }: Entry): void {
    const { writes } = this;
    writes.all++;
    if (!rollbacks || ++writes.held > 1) return;
    writes.chapter = this.begin(event, 'rollback', 'A write is rolled back', 'updates');
    writes.chapter.sentences = ['A block goes to the disk without a change that is not safe yet.'];
  }

  private gateMoved(event: RecordedEvent): void {
    const { device, state, time } = event;
    if (state === 'wantingToSuspend') {
      const chapter = this.begin(
        event,
        'suspension',
        `Snapshot of ${this.nameOf(device)}`,
        'statecharts',
      );
      this.suspensions.set(device, { chapter, waiters: 0 });
      return;
    }
    const suspension = this.suspensions.get(device);
    if (!suspension) return;
    const { chapter, waiters } = suspension;
    if (state === 'suspended') {
      chapter.seq = event.seq;
      return;
    }
    const waited = waiters > 0 ? `${plural(waiters, 'call')} had to wait.` : 'No call had to wait.';
    end(
      chapter,
      time,
      `Writing is suspended for ${time > chapter.startTime ? duration(time - chapter.startTime) : 'an instant'}.`,
      waited,
    );
    this.suspensions.delete(device);
  }

  private waitAtGate({ device, seq }: RecordedEvent): void {
    const suspension = this.suspensions.get(device);
    if (!suspension) return;
    suspension.waiters++;
    suspension.chapter.seq = seq;
  }

  private checkMoved({ device, state, reason, time }: RecordedEvent): void {
    const why = printable(asText(reason));
    this.reasons.set(device, why);
    if (state === 'needsForeground' && why !== '') {
      const failed = this.lastChecks.get(device) ?? this.boot?.chapter;
      failed?.sentences.push(
        `${this.nameOf(device)} now needs a check in the foreground, because ${why}.`,
      );
    }
    const chapter = state === 'interrupted' ? this.checks.get(device)?.chapter : undefined;
    if (!chapter) return;
    end(chapter, time, 'It is killed, and the volume stays unclean.');
    this.checks.delete(device);
  }

  private checkBegun(event: RecordedEvent): void {
    const check = this.checks.get(event.device);
    if (!check || check.chapter) return;
    const title = `fsck ${event.background ? '-B ' : ''}checks ${this.nameOf(event.device)}`;
    const start = { ...event, time: check.request.time };
    check.chapter = this.begin(start, 'check', title, event.background ? 'volumes' : 'console');
    this.lastChecks.set(event.device, check.chapter);
    if (event.background) return;
    const reason = this.reasons.get(event.device) ?? '';
    check.chapter.sentences.push(
      `It is checked in the foreground, because ${reason || 'fsck_ffs was run without -B'}.`,
    );
    if (this.boot?.isUp === false) this.boot.checked.add(this.nameOf(event.device));
  }

  private checkFinished(event: RecordedEvent): void {
    const { device, time, background, status } = event;
    const { chapter, callsBefore = 0 } = this.checks.get(device) ?? {};
    this.checks.delete(device);
    if (!chapter) return;
    const took = `It takes ${duration(time - chapter.startTime)}${background ? ' in the background' : ''}`;
    const calls = this.calls - callsBefore;
    if (calls > 0) end(chapter, time, `${took}, while users make ${plural(calls, 'system call')}.`);
    else if (background) end(chapter, time, `${took}, with the volume in service.`);
    else
      end(chapter, time, this.boot?.isUp === false ? `${took}, and the boot waits.` : `${took}.`);
    if (status !== 0) chapter.sentences.push(`It ends with status ${asNumber(status)}.`);
    const got = reclaimed(
      asNumber(event.directories),
      asNumber(event.files),
      asNumber(event.fragments),
    );
    if (got === '') return;
    this.begin(event, 'reclaimed', `Reclaimed on ${this.nameOf(device)}`, 'volumes').sentences = [
      `${got}.`,
    ];
  }

  private begin(
    { seq, time }: RecordedEvent,
    kind: Chapter['kind'],
    title: string,
    view: Chapter['view'],
  ): Chapter {
    const chapter = { kind, title, seq, view, startTime: time, endTime: time, sentences: [] };
    this.chapters.push(chapter);
    return chapter;
  }

  /** "911 fragments on /", "60 on /var". */
  private byVolume(
    volumes: readonly Damage[],
    field: 'lostFragments' | 'worseFindings',
    unit: string,
  ): string[] {
    return volumes
      .filter((volume) => volume[field])
      .map(
        ({ device, [field]: number = 0 }, at) =>
          `${at === 0 ? plural(number, unit) : count(number)} on ${this.nameOf(device)}`,
      );
  }

  private nameOf(device: unknown): string {
    return printable(this.names.on(device).mountPoint ?? asText(device));
  }
}

function end(chapter: Chapter, time: number, ...sentences: string[]): void {
  chapter.endTime = time;
  chapter.sentences.push(...sentences);
}

function isUsersCall({ from, to, type }: RecordedEvent): boolean {
  return (
    to === 'vfs-gate' && from.startsWith('process') && !['fork', 'exit', 'reply'].includes(type)
  );
}
