/** Decides whether a path lies under an intercepted directory, however the path is spelt. */
import { basename, dirname, join, resolve } from 'node:path';
import type { Root, Switchboard } from './switchboard';

/** As many as Linux follows. */
const MOST_LINKS = 40;

export function isUnder(path: string, directory: string): boolean {
  return path === directory || path.startsWith(directory === '/' ? '/' : `${directory}/`);
}

/**
 * The first of `roots` that holds `path`, and what the machine is to call the file. A relative path
 * starts from the process's directory, and a symbolic link on the host may lead into a root.
 */
export function locate<Found extends Root>(
  board: Switchboard,
  roots: readonly Found[],
  path: string,
  followsLink: boolean,
): { readonly root: Found; readonly path: string } | undefined {
  if (path === '' || roots.length === 0) return undefined;
  const absolute = resolve(path);
  const slash = path.endsWith('/') ? '/' : '';
  const direct = roots.find((root) => isUnder(absolute, root.path));
  if (direct) return { root: direct, path: isUnder(path, direct.path) ? path : absolute + slash };

  const real = followOnHost(board, path, followsLink || slash !== '');
  const root = roots.find(({ realPath }) => isUnder(real, realPath));
  return root && { root, path: join(root.path, real.slice(root.realPath.length)) + slash };
}

/** Where the host's symbolic links take a path. Neither the path nor a link's target need exist. */
export function followOnHost({ host }: Switchboard, start: string, followsLastLink = true): string {
  let linksLeft = MOST_LINKS;

  function follow(path: string, followsLink: boolean): string {
    if (followsLink && host.existsSync(path)) {
      const real = unlessRefused(() => host.realpathSync(path));
      if (real !== undefined) return real;
    }
    if (dirname(path) === path) return resolve(path);
    const directory = follow(dirname(path), true);
    const found = join(directory, basename(path));
    const target = followsLink ? unlessRefused(() => host.readlinkSync(found)) : undefined;
    if (target === undefined || linksLeft-- <= 0) return found;
    return follow(target.startsWith('/') ? target : `${directory}/${target}`, true);
  }

  return follow(start, followsLastLink);
}

function unlessRefused(ask: () => string): string | undefined {
  try {
    return ask();
  } catch {
    return undefined;
  }
}
