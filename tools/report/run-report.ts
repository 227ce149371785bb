/** The report of a run. It takes a trace as it comes, and writes the page at the end. */
import { statecharts } from '../../boot';
import { printable } from '../../ufs/names';
import { isCrash } from '../../messages/narration/fields';
import type { Format, Write } from '../trace/format';
import type { Names } from '../../messages/narration/names';
import type { Entry } from '../../messages/narration/narrator';
import { chartOf } from './charts';
import { ConsoleLog } from './console-log';
import type { RunData } from './data';
import { MessageLog } from './message-log';
import { pack } from './pack';
import { writePage } from './page';
import { StateLog } from './state-log';
import { Story } from './story';
import { UpdateLog } from './update-log';
import { type Disks, VolumeLog } from './volume-log';

/** Counting replies and announcements. A longer run is summarised. */
const MAX_EVENTS = 2_500_000;

export interface RunReportOptions {
  readonly title: string;
  /** Those of the narrator that makes the entries. */
  readonly names: Names;
  /** The disks of a machine that is running now. Without them a map cannot show what is lost. */
  readonly disks?: Disks;
  readonly maxEvents?: number;
}

export class RunReport implements Format {
  private readonly messages: MessageLog;
  private readonly updates: UpdateLog;
  private readonly volumes: VolumeLog;
  private readonly states: StateLog;
  private readonly story: Story;
  private readonly console = new ConsoleLog();
  private readonly maxEvents: number;
  private events = 0;
  private time = 0;

  constructor(
    private readonly write: Write,
    private readonly options: RunReportOptions,
  ) {
    const { names, disks } = options;
    this.maxEvents = options.maxEvents ?? MAX_EVENTS;
    this.messages = new MessageLog(this.maxEvents);
    this.updates = new UpdateLog(names);
    this.volumes = new VolumeLog(names, disks);
    this.states = new StateLog(names);
    this.story = new Story(names);
  }

  add(entry: Entry, isSelected = true): void {
    const { messages, updates, volumes, story } = this;
    const { event } = entry;
    const chapters = story.chapters.length;
    this.time = event.time;
    volumes.add(entry);
    story.add(entry);
    if (isCrash(event)) {
      story.crash(event, { pendingUpdates: updates.pendingUpdates, volumes: volumes.damage });
    }
    updates.add(entry);
    this.states.add(event);
    this.console.add(event);
    if (event.type === 'power' && event.state === 'on') messages.beginBoot();
    if (story.chapters.length > chapters) messages.markLandmark();
    if (isSelected) messages.add(entry);
    if (++this.events % this.maxEvents === 0) this.summarise();
  }

  finish(): void {
    const { messages, updates, states, story } = this;
    story.finish(this.time);
    messages.endPage();
    this.summarise();
    const data: RunData = {
      kind: 'run',
      title: printable(this.options.title),
      parties: messages.parties,
      types: messages.types,
      pages: messages.pages,
      gaps: messages.gaps,
      story: story.chapters.toSorted((a, b) => a.startTime - b.startTime),
      charts: {
        boot: chartOf(statecharts.boot),
        volumeCheck: chartOf(statecharts.volumeCheck),
        mountSuspend: chartOf(statecharts.mountSuspend),
        supervisor: chartOf(statecharts.supervisor),
      },
      moves: states.moves,
      waits: states.waits,
      volumes: this.volumes.data,
      console: pack(this.console.lines),
      heldWrites: pack(updates.held.map(({ write }) => write)),
    };
    writePage(this.write, data, {
      pages: messages.details,
      updates: pack(updates.updates),
      heldChanges: pack(updates.held.map(({ changes }) => changes)),
    });
  }

  private summarise(): void {
    const { gaps } = this.messages;
    if (gaps.length === 0) return;
    this.updates.summarise(gaps);
    this.volumes.summarise(gaps);
  }
}
