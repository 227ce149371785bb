/**
 * The machine's processes that act for the host's programs. There is one for each program's name
 * and credentials, so the trace says who made each call, and a new file has the right owner.
 */
import { readFileSync } from 'node:fs';
import type { Program, System, SystemCalls, Task } from '../../boot';
import type { Kernel } from '../../messages/bus/kernel';
import { isSystemError, SystemError } from '../../messages/errors';
import type { Credentials } from '../../messages/system-calls';
import { printable } from '../../ufs/names';
import type { Request } from './protocol';

const ROOT: Credentials = { uid: 0, gids: [0] };
const UNKNOWN_PROGRAM = 'fuse';

export class Guest {
  readonly sys: SystemCalls;
  private readonly pid: number;

  constructor(
    private readonly system: System,
    private readonly kernel: Kernel,
    private readonly name: string,
    readonly credentials: Credentials,
  ) {
    this.sys = kernel.connect('vfs-gate');
    this.pid = this.sys.fork({ name });
    this.perform(function* (sys) {
      // Linux has applied the program's own umask already.
      yield* sys.umask({ mask: 0 });
      yield* sys.setCredentials(credentials);
    });
  }

  /** No process outlives its boot. */
  get isAlive(): boolean {
    return !this.kernel.scheduler.stopped;
  }

  /** Runs the machine until the program has ended. */
  perform<Result>(program: Program<Result>): Result {
    const { kernel, pid } = this;
    if (!this.isAlive) throw new SystemError('EIO');
    let outcome: { result: Result } | { error: SystemError } | undefined;
    function* settle(sys: SystemCalls): Task {
      try {
        outcome = { result: yield* program(sys, kernel) };
      } catch (error) {
        if (!isSystemError(error)) throw error;
        outcome = { error };
      }
    }
    const thread = kernel.scheduler.spawn(`${this.name}[${pid}]`, settle(this.sys), { pid });
    this.system.runUntil(() => thread.finished);
    if (!outcome || 'error' in outcome) throw outcome?.error ?? new SystemError('EIO');
    return outcome.result;
  }
}

export class Guests {
  private readonly byIdentity = new Map<string, Guest>();
  private readonly owner = { uid: process.getuid?.() ?? 0, gid: process.getgid?.() ?? 0 };
  private current: Kernel | undefined;

  /** Finding a program's name costs each request a read of `/proc`, so it is done only if asked. */
  constructor(
    private readonly system: System,
    private readonly namesPrograms: boolean,
  ) {}

  /** Of the present boot. Throws EIO while the power is off. */
  get kernel(): Kernel {
    if (this.current?.scheduler.stopped === false) return this.current;
    if (this.system.state === 'off') throw new SystemError('EIO');
    this.byIdentity.clear();
    const probe = this.system.spawn(function* (_, kernel) {
      return kernel;
    }, UNKNOWN_PROGRAM);
    return (this.current = this.system.wait(probe));
  }

  /** With the credentials of the program that made the request. */
  callerOf(request: Request): Guest {
    const uid = this.swapUser(request.uid);
    if (uid === 0) return this.rootFor(request);
    const groups = /^Groups:(.*)$/m.exec(procFile(request, 'status'))?.[1].match(/\d+/g) ?? [];
    const gids = [request.gid, ...groups.map(Number)].map((gid) => this.swapGroup(gid));
    return this.guest(request, { uid, gids });
  }

  /** As root, for what Linux has allowed already and BSD's rules might not. */
  rootFor(request: Request): Guest {
    return this.guest(request, ROOT);
  }

  /** Whoever mounts is the machine's root: the two ids change places, in both directions. */
  swapUser(uid: number): number {
    return swap(uid, this.owner.uid);
  }

  swapGroup(gid: number): number {
    return swap(gid, this.owner.gid);
  }

  private guest(request: Request, credentials: Credentials): Guest {
    const { kernel } = this;
    const comm = this.namesPrograms ? programOf(request) : '';
    const identity = `${credentials.uid}:${credentials.gids.join()}:${comm}`;
    let guest = this.byIdentity.get(identity);
    if (!guest) {
      guest = new Guest(this.system, kernel, printable(comm) || UNKNOWN_PROGRAM, credentials);
      this.byIdentity.set(identity, guest);
    }
    return guest;
  }
}

export function programOf(request: Request): string {
  return procFile(request, 'comm').slice(0, -1);
}

function swap(id: number, owner: number): number {
  if (id === owner) return 0;
  return id === 0 ? owner : id;
}

/** Empty if the program has ended, or if Linux itself made the request. */
function procFile({ pid }: Request, name: string): string {
  try {
    return pid === 0 ? '' : readFileSync(`/proc/${pid}/${name}`, 'utf8');
  } catch {
    return '';
  }
}
