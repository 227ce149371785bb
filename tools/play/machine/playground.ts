/** Everything that the page can ask for. It knows nothing of browsers, so tests can run it in Node. */
import { InputError } from '../../../messages/host-errors';
import type { ByteSource } from '../../../ufs/medium';
import { LESSONS } from '../lessons';
import { makePuzzle } from '../lessons/puzzles';
import type { Replies, Reply, Request, Setup, Verdict } from '../protocol';
import { downloadOf } from './download';
import { Images } from './images';
import { Pacer } from './pacer';
import { Player } from './player';
import { Tape } from './tape';

type Handlers = {
  [Kind in Request['kind']]: (
    request: Extract<Request, { kind: Kind }>,
  ) => Kind extends keyof Replies ? Replies[Kind] | Promise<Replies[Kind]> : unknown;
};

export class Playground {
  /** Undefined until a setup has been accepted. */
  player: Player | undefined;
  private readonly images = new Images();
  private readonly pacer = new Pacer();

  private readonly handlers: Handlers = {
    start: ({ setup, lines, lesson }) => this.replace(setup, lesson).prepare(['boot', ...lines]),
    replay: ({ recording, lesson }) => {
      const { setup, inputs, seq } = recording;
      this.replace(setup, lesson, new Tape([...inputs], seq)).resume(recording);
    },
    act: ({ action }) => this.player?.act(action),
    pause: ({ isPaused }) => this.player?.pause(isPaused),
    step: ({ stride, by }) => this.player?.step(stride, by),
    goTo: ({ seq }) => this.player?.goTo(seq),
    pace: ({ pace }) => {
      this.pacer.pace = pace;
    },
    addImage: ({ name, file }) => this.images.add(name, this.readBlob(file)),
    download: ({ device }) => downloadOf(device, this.running.take.run.system.disks[device]),
    gather: () => this.running.take.log.gather({ isOver: false }),
    record: () => this.running.recording,
    check: () => this.check(),
    puzzle: ({ seed }) => makePuzzle(seed),
  };

  constructor(private readonly readBlob: (file: Blob) => ByteSource) {}

  /** An `InputError` leaves the present machine as it was. */
  async handle<Asked extends Request>(request: Asked): Promise<Reply<Asked['kind']>> {
    const handler = this.handlers[request.kind] as (request: Request) => unknown;
    return (await handler(request)) as Reply<Asked['kind']>;
  }

  private get running(): Player {
    if (!this.player) throw new InputError('there is no machine');
    return this.player;
  }

  private replace(setup: Setup, id: string | undefined, tape?: Tape): Player {
    const lesson = LESSONS.find((each) => each.id === id);
    return (this.player = new Player(setup, this.images, this.pacer, lesson, tape));
  }

  private check(): Verdict | Promise<Verdict> {
    const { take, lesson, recording } = this.running;
    if (!lesson || !take.judge) throw new InputError('no lesson has been started');
    const typed = recording.inputs
      .slice(0, take.run.used)
      .flatMap((input) => (input.kind === 'line' ? input.text : []));
    const lines = typed.slice(1 + lesson.preparation.length);
    return take.judge.verdict({ setup: recording.setup, lines });
  }
}
