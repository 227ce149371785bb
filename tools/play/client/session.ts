/** Which machine is running, and for which lesson. The panels change it, and follow its changes. */
import type { LessonText, Recording, Setup } from '../protocol';
import type { Connection } from './connection';

export class Session {
  lesson: LessonText | undefined;
  private preparation: readonly string[] = [];
  private readonly listeners: (() => void)[] = [];

  constructor(
    readonly connection: Connection,
    public setup: Setup,
  ) {}

  onChange(listener: () => void): void {
    this.listeners.push(listener);
  }

  /** Boots a machine on new disks. If the setup is refused, this rejects and the old machine runs on. */
  async start(
    setup: Setup,
    preparation: readonly string[] = [],
    lesson?: LessonText,
  ): Promise<void> {
    await this.connection.ask({ kind: 'start', setup, lines: preparation, lesson: lesson?.id });
    this.become(setup, preparation, lesson);
  }

  /** The same exercise from its beginning, perhaps on a changed machine. */
  restart(setup = this.setup): Promise<void> {
    return this.start(setup, this.preparation, this.lesson);
  }

  async replay(recording: Recording, lesson?: LessonText): Promise<void> {
    await this.connection.ask({ kind: 'replay', recording, lesson: lesson?.id });
    this.become(recording.setup, lesson?.preparation ?? [], lesson);
  }

  /** The machine runs on, with no goal. */
  leaveLesson(): void {
    this.become(this.setup, [], undefined);
  }

  private become(
    setup: Setup,
    preparation: readonly string[],
    lesson: LessonText | undefined,
  ): void {
    [this.setup, this.preparation, this.lesson] = [setup, preparation, lesson];
    for (const listener of this.listeners) listener();
  }
}
