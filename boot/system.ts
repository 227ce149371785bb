/**
 * One machine: its disks, which last, and whatever is running on them, which does not.
 *
 * The machine runs only inside a call to one of these methods, and simulated time stands still
 * between calls. If the power is cut during one, that call throws `PowerCutError`.
 */
import type { Observable, Subscription } from 'rxjs';
import type { DiskStore } from '../actors/disk-driver/store';
import type { BootState } from '../machines/boot';
import { Bus } from '../messages/bus';
import { CONSOLE_ADDRESS } from '../messages/console';
import { type Kernel, PAPER_CPU } from '../messages/bus/kernel';
import { Process, type Program } from '../messages/bus/process';
import { MICROS_PER_SECOND } from '../messages/bus/scheduler';
import type { TraceEvent } from '../messages/trace';
import type { Medium } from '../ufs/medium';
import { type ConsoleStream, Transcript } from './console';
import { parseCrashPoint } from './crashes/points';
import { InputError, PanicError, PowerCutError } from '../messages/host-errors';
import type { FileSystem } from './fs';
import type { FstabEntry } from './config/fstab';
import { Init } from './init';
import { disksOf, type KernelConfig, startKernel } from './kernel';
import { Installation } from './installation';
import { requireKnownOptions } from '../actors/userland/libc/option-names';
import { kernelTuning, SYSTEM_OPTIONS, type SystemOptions } from './config/options';
import { rcSettings, type RcSettings } from './config/rc';
import { Operator } from './script';
import { Session } from './session';
import { type Host, Shell } from '../actors/userland/shell';
import { decodeText, printable } from '../ufs/names';
import { wireConsole, wireWrites } from './wiring';
import { afterwards } from './crashes/afterwards';
import { Tripwires } from './crashes/tripwire';
import { parseKill, type PlannedKill, victimNamed } from './crashes/victims';

/** The sender, in the trace, of what happens to the machine as a whole. */
const INIT = 'process:init';

/** What a machine may use of the computer that it runs on. */
export interface HostAccess {
  readonly files?: Host;
  openImage(path: string, inPlace: boolean): Medium;
  close(): void;
}

export class System {
  /** The shell. Its directory and its background jobs last from one script to the next. */
  readonly shell: Shell;
  /** What was passed over or assumed in the fstab and the disks. */
  readonly notes: readonly string[];
  /** The bytes on the platters at this moment, by device. */
  readonly disks: Readonly<Record<string, Medium>>;

  private readonly session = new Session(() => this.kernel(), this.runUntil.bind(this));
  private readonly installation: Installation;
  private readonly bus: Bus;
  private readonly config: KernelConfig;
  private readonly rc: RcSettings;
  private readonly transcript: Transcript;
  private readonly tripwires: Tripwires;
  /** The crash point that was set last. It has been reached once it is closed. */
  private crashPoint: Subscription | undefined;
  /** Those of the option `kills`, until the first boot is over. */
  private readonly kills: { actor: string; point: string }[];
  /** Of the latest boot. */
  private init: Init | undefined;
  /** Those that `spawn` has started since the power came on. */
  private processes = new WeakSet<Process>();
  private inCall = false;

  /** The power is off. Throws `InputError` for an fstab, a disk or an option that cannot be used. */
  constructor(
    private readonly options: SystemOptions,
    private readonly host: HostAccess,
  ) {
    requireKnownOptions(options, SYSTEM_OPTIONS);
    const { seed = 1, inPlace = false } = options;
    if (!Number.isSafeInteger(seed)) throw new InputError(`seed ${seed} is not a whole number`);
    const tuning = kernelTuning(options);
    this.rc = rcSettings(options.rc);
    const openImage = (path: string): Medium => host.openImage(path, inPlace);
    this.installation = new Installation(options, seed, openImage);
    const { devices, disks, epochSeconds, fstab, notes } = this.installation;
    this.notes = notes;
    this.disks = disks;
    this.bus = new Bus(seed, epochSeconds, options.cpu ?? PAPER_CPU, options.inspect);
    this.transcript = new Transcript(this.bus.kernelFor(CONSOLE_ADDRESS), options.onConsole);
    this.tripwires = new Tripwires(this.bus, () => this.state !== 'off');
    const console = wireConsole(this.bus, this.transcript, (question) => this.shell.ask(question));
    const watcher = wireWrites(this.bus, this.tripwires, options.watcher);
    this.config = { ...tuning, devices, fstab, console, watcher };
    this.kills = (options.kills ?? []).map(parseKill);
    for (const { actor } of this.kills) victimNamed(actor, disksOf(this.config));
    const operator = new Operator(this, this.transcript, this.installation, () => this.kernel());
    this.shell = new Shell(operator, { host: host.files });
    this.session.intercept(options.intercept);
  }

  /** The fstab's UFS lines as of the latest boot, in the order of mounting. */
  get volumes(): readonly FstabEntry[] {
    return this.installation.volumes;
  }

  /** The fstab's text, with any edits that the shell has made to `/etc/fstab`. */
  get fstab(): string {
    return decodeText(this.installation.fstab.bytes);
  }

  /** File calls as in `node:fs`, made by one process of root's. */
  get fs(): FileSystem {
    return this.session.fs;
  }

  /** Every message from now on, through any number of boots. */
  get trace(): Observable<TraceEvent> {
    return this.bus.trace;
  }

  /** All that has been written to the console, or its last 16 MiB. */
  get console(): string {
    return this.transcript.text;
  }

  /** The boot statechart's outermost state. Between calls: `off`, `multiuser` or `singleUser`. */
  get state(): BootState {
    return this.init?.state ?? 'off';
  }

  /** Whether a background check is running or still to come. */
  get checking(): boolean {
    return this.init?.isChecking ?? false;
  }

  /** Whether a call is running the machine. The shell also sends a few messages between calls. */
  get running(): boolean {
    return this.inCall;
  }

  /** Simulated time since the first power-on, as in the trace. */
  get micros(): number {
    return this.bus.clock.micros;
  }

  /** Messages sent since the first power-on, whether traced or not. */
  get messagesSent(): number {
    return this.bus.messagesSent;
  }

  /** Turns the power on, and returns once the system is multiuser or has stopped in single-user. */
  boot(): this {
    if (this.state !== 'off') throw new Error('the power is already on');
    this.call(() => {
      this.transcript.kernelLog.length = 0;
      const notes: string[] = [];
      const error = this.installation.acceptEdits(this.bus.clock.seconds, (text) =>
        notes.push(text),
      );
      const kernel = startKernel(this.bus, this.config);
      const init = new Init(kernel, this.bus.kernelFor(INIT), this.volumes, this.rc, error);
      this.init = init;
      this.bus.announce(INIT, 'power', { state: 'on' });
      this.tripwires.poweredOn.next();
      for (const note of notes) this.transcript.log(printable(note));
      init.send({ type: 'POWER_ON' });
      this.bus.scheduler.run(() => init.isUp);
      this.config.faults?.begin();
      for (const { actor, point } of this.kills.splice(0)) this.killAt(actor, point);
    });
    this.session.booted();
    return this;
  }

  /** In single-user mode: unmounts everything, and tries the boot's checks and mounts again. */
  leaveSingleUser(): void {
    if (this.state !== 'singleUser') throw new Error('the system is not in single-user mode');
    this.call(() => {
      this.init?.send({ type: 'EXIT' });
      this.bus.scheduler.run(() => this.init?.isUp === true);
    });
  }

  /** Cuts the power. The disks keep the writes that have completed, and all else is lost. */
  crash(): void {
    if (this.state === 'off') return;
    this.cutPower();
    if (!this.inCall) this.losePower();
  }

  /** Unmounts everything and turns the power off. A background check that has begun ends first. */
  halt(): void {
    if (this.state === 'off') return;
    this.call(() => {
      this.init?.send({ type: 'HALT' });
      this.bus.scheduler.run(() => this.state === 'off');
    });
    this.powerDown('off');
  }

  /**
   * Cuts the power at `write:N`, `time:2.5s`, `message:TYPE[:N]` or `state:MACHINE.STATE[:N]`,
   * counted from now, if `action` gets that far. Returns whether it did.
   */
  crashAt(point: string, action: () => Promise<unknown>): Promise<boolean>;
  crashAt(point: string, action: () => unknown): boolean;
  crashAt(point: string, action: () => unknown): boolean | Promise<boolean> {
    const arm = (): unknown => {
      this.setCrashPoint(point);
      return action();
    };
    return afterwards(arm, (failure) => {
      const reached = this.crashPoint?.closed === true || failure?.error instanceof PowerCutError;
      this.setCrashPoint(undefined);
      // Code that tidies up after the cut fails in its own ways, but on a real machine it never runs.
      if (failure && !(reached && this.state === 'off')) throw failure.error;
      return reached;
    });
  }

  /** As `crashAt`, for callers who catch `PowerCutError` themselves. Only one is set at a time. */
  setCrashPoint(point: string | undefined): void {
    const wire = point === undefined ? undefined : this.tripwires.at(parseCrashPoint(point));
    this.crashPoint?.unsubscribe();
    this.crashPoint = wire?.subscribe(() => this.cutPower());
    // `write:0` is reached at once.
    if (wire && this.state !== 'off' && !this.inCall) this.call(() => undefined);
  }

  /**
   * Makes an actor or a process die: `disk-driver:ada0`, `fsck-ffs`, `ffs` or a pid. Returns whether
   * it was running. From outside, this runs the machine until the driver has been restarted, the
   * process has ended, or the panic has left the machine off. A watcher of the trace may call it too.
   */
  kill(actor: string | number): boolean {
    const victim = victimNamed(actor, disksOf(this.config));
    const { scheduler } = this.bus;
    // Once the power has gone, the bus has a new scheduler and no actors.
    if (scheduler.stopped || scheduler !== this.init?.kernel.scheduler) return false;
    const supervisor = this.bus.connect(CONSOLE_ADDRESS, 'supervisor');
    const wasRunning = supervisor.kill({ actor: victim });
    if (!wasRunning || this.inCall) return wasRunning;
    try {
      const waiter = scheduler.panicReason
        ? undefined
        : scheduler.spawn('kill', supervisor.settle({}));
      this.runUntil(() => waiter?.finished === true);
    } catch (error) {
      if (!(error instanceof PanicError)) throw error;
    }
    return true;
  }

  /** Kills an actor at a point as for `crashAt`, counted from now. Any number may be waiting. */
  killAt(actor: string | number, point: string): PlannedKill {
    const victim = victimNamed(actor, disksOf(this.config));
    const planned: { outcome: PlannedKill['outcome'] } = { outcome: 'waiting' };
    this.tripwires.at(parseCrashPoint(point)).subscribe(() => {
      planned.outcome = this.kill(victim) ? 'killed' : 'missed';
    });
    return planned;
  }

  /** Starts a process as root. It runs whenever the machine does, until it ends or the power goes. */
  spawn<Result>(program: Program<Result>, name = 'program', nice = 0): Process<Result> {
    const process = this.call(() => new Process(this.kernel(), name, program, nice));
    this.processes.add(process);
    return process;
  }

  /** Runs a program to its end, and returns its result or throws its error. */
  run<Result>(program: Program<Result>): Result {
    return this.wait(this.spawn(program));
  }

  /** Throws `PowerCutError` for a process that the power went on. */
  wait<Result>(process: Process<Result>): Result {
    if (!process.finished) {
      if (!this.processes.has(process)) throw new PowerCutError();
      this.runUntil(() => process.finished);
    }
    return process.result;
  }

  /** Asks `isDone` whenever a thread has run. Throws `DeadlockError` if nothing more can happen. */
  runUntil(isDone: () => boolean): void {
    this.call(() => this.kernel().scheduler.run(isDone));
  }

  /** Puts every change on the disks, as sync(8) does. */
  sync(): void {
    this.session.perform((sys) => sys.sync({}));
  }

  /** Lets simulated time pass. */
  advance(seconds: number): void {
    if (!(seconds >= 0 && seconds < 1e9)) throw new RangeError(`cannot advance ${seconds} seconds`);
    const { scheduler } = this.kernel();
    const sleeper = scheduler.spawn('advance', scheduler.sleep(seconds * MICROS_PER_SECOND));
    this.runUntil(() => sleeper.finished);
  }

  /** Runs the machine until the checks that the boot deferred are over. */
  waitForChecks(): void {
    if (this.checking) this.runUntil(() => !this.checking);
  }

  /** The disks as a crash at this moment would leave them, to check or to boot another machine. */
  forkDisks(): Record<string, DiskStore> {
    return this.installation.forkDisks();
  }

  /**
   * A machine like this one, with its power off and the disks that a crash now would leave. It has
   * none of this one's listeners, and must not be used after this one is closed.
   */
  fork(changes: SystemOptions = {}): System {
    const absent = Object.fromEntries(this.volumes.map(({ device }) => [device, 'absent']));
    const disks = { ...absent, ...this.forkDisks(), ...changes.disks };
    const inherited = {
      ...this.options,
      fstab: this.installation.accepted,
      watcher: undefined,
      fileWatcher: undefined,
      onConsole: undefined,
      intercept: undefined,
      inspect: undefined,
      kills: undefined,
    };
    const openImage = this.host.openImage.bind(this.host);
    const host = { files: this.host.files, openImage, close: () => undefined };
    const fork = new System({ ...inherited, ...changes, disks }, host);
    if (changes.fstab === undefined) fork.installation.fstab.bytes = this.installation.fstab.bytes;
    return fork;
  }

  /** Writes a line to the console, with the power on or off. */
  print(line: string, stream: ConsoleStream = 'out'): void {
    this.transcript.writeLine(line, stream);
  }

  /** Cuts the power if it is on, and closes the image files. Only a system that has any needs it. */
  close(): void {
    this.crash();
    this.session.close();
    this.host.close();
  }

  private kernel(): Kernel {
    if (!this.init || this.state === 'off') throw new Error('the power is off; call boot() first');
    return this.init.kernel;
  }

  /** A power cut only stops the scheduler. What follows from it happens here, once that returns. */
  private call<Result>(action: () => Result): Result {
    if (this.inCall) throw new Error('a running program must use its own system calls');
    this.inCall = true;
    let result: Result;
    try {
      result = action();
      // A panic that began outside `run` has its last writes still to make.
      if (this.bus.scheduler.panicReason) this.bus.scheduler.run(() => false);
    } finally {
      this.inCall = false;
    }
    if (!this.bus.scheduler.stopped) return result;
    throw this.losePower();
  }

  /** It overtakes a panic, whose last writes are then lost like any others. */
  private cutPower(): void {
    this.bus.scheduler.panicReason = undefined;
    this.bus.scheduler.stop();
  }

  /** Returns the error for a call that it has cut short. */
  private losePower(): PowerCutError {
    const { panicReason } = this.bus.scheduler;
    this.powerDown(panicReason ? 'panic' : 'cut');
    this.init?.send({ type: panicReason ? 'PANIC' : 'POWER_CUT' });
    return panicReason ? new PanicError(`panic: ${panicReason}`) : new PowerCutError();
  }

  private powerDown(state: 'cut' | 'off' | 'panic'): void {
    this.bus.reset();
    this.processes = new WeakSet();
    this.options.watcher?.poweredOff?.();
    this.bus.announce(INIT, 'power', { state });
  }
}
