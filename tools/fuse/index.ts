/**
 * A machine's files as a folder of the host, through FUSE.
 *
 * Requests are answered from Node's event loop. So this process must never touch the folder with a
 * blocking call: it would wait for itself.
 */
import { spawn, spawnSync } from 'node:child_process';
import { accessSync, constants, realpathSync, statfsSync, statSync } from 'node:fs';
import { endianness } from 'node:os';
import { InputError, type System } from '../../boot';
import { hostCode, onHostFile } from '../../boot/host/errors';
import { quote } from '../../boot/host/quote';
import { FUSE_DEVICE, mountAsRoot } from './as-root';
import { mountAsUser } from './as-user';
import { complaintOf, type Connection, type MountRequest } from './connection';
import { type Pace, Pacer } from './pacer';
import { errnoOf, NOTHING, Request } from './protocol';
import { answer } from './server';
import { Tree, type TreeOptions } from './tree';

export interface MountOptions extends TreeOptions {
  readonly readOnly?: boolean;
  /** Lets other users in, and has Linux check their permissions. */
  readonly allowsOthers?: boolean;
  /** Whether to go through fusermount3. The default is to do so unless root. */
  readonly asUser?: boolean;
  readonly pace: Pace;
  /** Sees each request before it is answered. */
  readonly onRequest?: (request: Request) => void;
}

const IDLE_TICK_MILLISECONDS = 100;
const CHECKING_TICK_MILLISECONDS = 5;

/** Throws `InputError` if this host lacks FUSE. `purpose` begins the message. */
export function requireFuse(purpose: string, advice = ''): void {
  if (process.platform !== 'linux' || endianness() !== 'LE') {
    throw new InputError(`${purpose} needs FUSE on a little-endian Linux${advice}`);
  }
  try {
    accessSync(FUSE_DEVICE, constants.R_OK | constants.W_OK);
  } catch (error) {
    const reason = hostCode(error) === 'ENOENT' ? 'does not exist' : 'is closed to this user';
    throw new InputError(`${purpose} needs FUSE, and ${FUSE_DEVICE} ${reason}${advice}`);
  }
}

/** Throws `InputError` if a mount here cannot work. Returns the folder's real path. */
export function requireMountPoint(directory: string): string {
  requireFuse('mounting', '; bgfsck extract copies files out without it');
  return onHostFile(directory, () => {
    try {
      // Linux may answer a stat from its cache, but it passes every statfs to the server.
      statfsSync(directory);
    } catch (error) {
      if (hostCode(error) !== 'ENOTCONN') throw error;
      const cure = `${isRoot() ? 'umount -l' : 'fusermount3 -uz'} ${quote(directory)}`;
      throw new InputError(`${directory}: a mount whose server has ended; remove it with: ${cure}`);
    }
    if (!statSync(directory).isDirectory()) throw new InputError(`${directory}: not a directory`);
    return realpathSync(directory);
  });
}

export class Mount {
  /** Resolves once the folder is unmounted, by anyone. Rejects then if the server had failed. */
  readonly ended: Promise<void>;
  private unmounting: Promise<boolean> | undefined;

  /** `directory` comes from `requireMountPoint`. */
  static async start(system: System, directory: string, options: MountOptions): Promise<Mount> {
    const service = new Service(system, options);
    const request: MountRequest = {
      directory,
      options: [
        ...['nosuid', 'nodev', options.readOnly ? 'ro' : 'rw'],
        ...(options.allowsOthers ? ['allow_other', 'default_permissions'] : []),
      ],
      answer: (bytes) => service.answer(bytes),
    };
    const { asUser = !isRoot() } = options;
    return new Mount(await (asUser ? mountAsUser(request) : mountAsRoot(request)), service);
  }

  private constructor(
    private readonly connection: Connection,
    service: Service,
  ) {
    // An exit for any other reason must not leave a dead mount.
    const [program, ...args] = connection.detach;
    const abandon = (): void => void spawnSync(program, args, { cwd: '/', stdio: 'ignore' });
    process.on('exit', abandon);
    service.start(() => void this.unmount());
    this.ended = connection.closed.then(async () => {
      await (this.unmounting ??= Promise.resolve(true));
      process.off('exit', abandon);
      service.stop();
    });
  }

  /** Resolves to whether the mount was idle. If it was not, programs that use it get errors. */
  unmount(): Promise<boolean> {
    return (this.unmounting ??= this.unmountOnce());
  }

  /** For a program that lets a signal end it: another process then unmounts the folder. */
  unmountAtDeath(): void {
    const script = 'read dismissed || exec "$@"';
    const janitor = spawn('sh', ['-c', script, 'sh', ...this.connection.detach], {
      stdio: ['pipe', 'ignore', 'ignore'],
      cwd: '/',
      detached: true,
    });
    janitor.stdin.on('error', () => undefined);
    void this.connection.closed.then(() => janitor.stdin.end('\n'));
  }

  private async unmountOnce(): Promise<boolean> {
    const { unmount, detach, hangUp } = this.connection;
    const isIdle = (await complaintOf(unmount)) === undefined;
    if (!isIdle) await complaintOf(detach);
    hangUp?.();
    return isIdle;
  }
}

/** Runs the machine for requests and for time. A fault of ours must still end in an unmount. */
class Service {
  private readonly tree: Tree;
  private readonly pacer: Pacer;
  private timer: NodeJS.Timeout | undefined;
  private failure: { readonly error: unknown } | undefined;
  private onFailure: (() => void) | undefined;

  constructor(
    private readonly system: System,
    private readonly options: MountOptions,
  ) {
    this.tree = new Tree(system, options);
    this.pacer = new Pacer(system, this.tree.guests, options.pace);
  }

  answer(bytes: Buffer): Uint8Array[] | undefined {
    const request = new Request(bytes);
    const reply = this.attempt(() => answer(this.tree, request, this.options.onRequest));
    return this.failure ? request.reply(NOTHING, errnoOf('EIO')) : reply;
  }

  start(onFailure: () => void): void {
    this.onFailure = onFailure;
    const tick = (): void => {
      this.attempt(() => undefined);
      const { checking } = this.system;
      this.timer = setTimeout(tick, checking ? CHECKING_TICK_MILLISECONDS : IDLE_TICK_MILLISECONDS);
    };
    this.timer = setTimeout(tick);
  }

  stop(): void {
    clearTimeout(this.timer);
    if (this.failure) throw this.failure.error;
  }

  private attempt<Result>(work: () => Result): Result | undefined {
    try {
      if (!this.failure) {
        this.pacer.catchUp();
        return work();
      }
    } catch (error) {
      this.failure = { error };
    }
    this.onFailure?.();
    return undefined;
  }
}

function isRoot(): boolean {
  return process.getuid?.() === 0;
}
