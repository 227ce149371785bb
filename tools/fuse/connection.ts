/** What the two ways of mounting have in common: root's, and an ordinary user's. */
import { spawn } from 'node:child_process';

export interface MountRequest {
  /** Absolute, with no symbolic link in it. */
  readonly directory: string;
  /** Those that mount(8) and fusermount3 both take. */
  readonly options: readonly string[];
  /** Gives the reply to a request, if it needs one. It must not throw. */
  readonly answer: (request: Buffer) => Uint8Array[] | undefined;
}

export interface Connection {
  /** Resolves when Linux has let go of the mount, whoever unmounted it. */
  readonly closed: Promise<void>;
  /** The command that unmounts if the mount is idle, and the one that unmounts in any case. */
  readonly unmount: readonly string[];
  readonly detach: readonly string[];
  /** Follows those, for a connection that they do not close. */
  readonly hangUp?: () => void;
}

/**
 * Runs a program while requests go on being served, and resolves to its complaint if it fails. It
 * has its own process group, so that a second Ctrl-C does not stop it half way.
 */
export function complaintOf(
  [program, ...args]: readonly string[],
  descriptor: number | 'ignore' = 'ignore',
): Promise<string | undefined> {
  return new Promise((resolve) => {
    const child = spawn(program, args, {
      stdio: ['ignore', 'ignore', 'pipe', descriptor],
      cwd: '/',
      detached: true,
    });
    let text = '';
    child.stderr?.on('data', (data: Buffer) => (text += data.toString()));
    child.on('error', () => resolve(`${program} is not installed`));
    child.on('close', (status) => resolve(status === 0 ? undefined : text.split('\n')[0]));
  });
}
