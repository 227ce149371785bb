/**
 * Gathers from a trace all that the views of a run show. The playground runs this in a browser, and
 * asks for the data again and again. So nothing here uses Node, and `gather` changes no log.
 */
import { statecharts } from '../../machines';
import { printable } from '../../ufs/names';
import { isCrash } from '../../messages/narration/fields';
import type { Names } from '../../messages/narration/names';
import type { Entry } from '../../messages/narration/narrator';
import { BandLog } from './band-log';
import { chartOf } from './charts';
import { ConsoleLog } from './console-log';
import type { GatheredRun, RunData } from './data';
import { LossLog } from './losses';
import { MessageLog } from './message-log';
import type { Packer } from './pack';
import { SnapshotLog } from './snapshot-log';
import { StateLog } from './state-log';
import { CUT_SHORT, Story } from './story';
import { UpdateLog } from './update-log';
import { type Disks, VolumeLog } from './volume-log';

/** Counting replies and announcements. A longer run is summarised. */
const MAX_EVENTS = 2_500_000;

export interface RunLogOptions {
  readonly title: string;
  /** Those of the narrator that makes the entries. */
  readonly names: Names;
  /** The disks of a machine that is running now. Without them a map cannot show what is lost. */
  readonly disks?: Disks;
  readonly maxEvents?: number;
}

export class RunLog {
  private readonly messages: MessageLog;
  private readonly updates: UpdateLog;
  private readonly volumes: VolumeLog;
  private readonly states: StateLog;
  private readonly story: Story;
  private readonly losses: LossLog;
  private readonly snapshots: SnapshotLog;
  private readonly bands = new BandLog();
  private readonly console = new ConsoleLog();
  private readonly maxEvents: number;
  private events = 0;
  private time = 0;

  constructor(
    private readonly packer: Packer,
    private readonly options: RunLogOptions,
  ) {
    const { names, disks } = options;
    this.maxEvents = options.maxEvents ?? MAX_EVENTS;
    this.messages = new MessageLog(this.maxEvents, packer);
    this.updates = new UpdateLog(names);
    this.volumes = new VolumeLog(names, disks);
    this.states = new StateLog(names);
    this.story = new Story(names);
    this.losses = new LossLog(names, disks);
    this.snapshots = new SnapshotLog(names, this.volumes, disks);
  }

  add(entry: Entry, isSelected = true): void {
    const { messages, updates, volumes, story } = this;
    const { event } = entry;
    const chapters = story.chapters.length;
    this.time = event.time;
    volumes.add(entry);
    story.add(entry);
    if (isCrash(event)) {
      const { groups } = this.losses.crash(event, volumes.damage);
      story.crash(event, {
        pendingUpdates: updates.pendingUpdates,
        volumes: volumes.damage,
        groups,
      });
    }
    updates.add(entry);
    this.losses.add(event);
    this.snapshots.add(event);
    this.bands.add(event);
    this.states.add(event);
    this.console.add(event);
    if (event.type === 'power' && event.state === 'on') messages.beginBoot();
    if (story.chapters.length > chapters) messages.markLandmark();
    if (isSelected) messages.add(entry);
    if (++this.events % this.maxEvents === 0) this.summarise();
  }

  /** The run so far. */
  gather({ isOver }: { readonly isOver: boolean }): GatheredRun {
    const { messages, updates, states, story, packer } = this;
    const pages = messages.pages();
    this.summarise();
    const data: RunData = {
      kind: 'run',
      title: printable(this.options.title),
      parties: messages.parties,
      types: messages.types,
      pages: pages.map(({ page }) => page),
      gaps: messages.gaps,
      story: story.toldAt(this.time, isOver ? CUT_SHORT : 'It is still going on.'),
      charts: {
        boot: chartOf(statecharts.boot),
        volumeCheck: chartOf(statecharts.volumeCheck),
        mountSuspend: chartOf(statecharts.mountSuspend),
        supervisor: chartOf(statecharts.supervisor),
      },
      moves: states.moves,
      waits: states.waits,
      volumes: this.volumes.data(packer),
      bands: packer.pack(this.bands.bands),
      crashes: packer.pack(this.losses.crashes),
      console: packer.pack(this.console.lines),
      heldWrites: packer.pack(updates.held.map(({ write }) => write)),
    };
    const details = {
      pages: pages.map((page) => page.details),
      updates: packer.pack(updates.updates),
      snapshots: packer.pack(this.snapshots.snapshots),
      heldChanges: packer.pack(updates.held.map(({ changes }) => changes)),
    };
    return { data, details };
  }

  private summarise(): void {
    const { gaps } = this.messages;
    if (gaps.length === 0) return;
    this.updates.summarise(gaps);
    this.volumes.summarise(gaps);
  }
}
