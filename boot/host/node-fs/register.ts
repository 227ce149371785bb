/**
 * `bgfsck/register`. It wraps every function of `node:fs`, so that the option `intercept` can later
 * send some of the calls to a machine. Libraries keep the functions that they find when they load,
 * so this file must be loaded before them. Until something is intercepted, each wrapper only calls
 * the function that it wraps.
 */
import fs from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import {
  type AnyFunction,
  findSwitchboard,
  installSwitchboard,
  type Member,
  type Switchboard,
} from './switchboard';

function wrapFunctions(board: Switchboard, owner: object, above: Member): void {
  for (const [name, value] of Object.entries(owner)) {
    // The classes need no wrapper: streams make their calls through the functions.
    if (typeof value !== 'function' || !/^[a-z]/.test(name)) continue;
    const wrapper = wrap(board, value as AnyFunction, [...above, name]);
    Object.defineProperty(owner, name, { value: wrapper, writable: true, configurable: true });
  }
}

function wrap(board: Switchboard, original: AnyFunction, member: Member): AnyFunction {
  function wrapper(this: unknown, ...args: unknown[]): unknown {
    if (!board.route) return original.apply(this, args);
    return board.route(member, args, () => original.apply(this, args));
  }
  // The name, the length, `native`, and the symbols that `util.promisify` looks for.
  const { prototype, ...properties } = Object.getOwnPropertyDescriptors(original);
  Object.defineProperties(wrapper, properties);
  if (prototype) wrapper.prototype = prototype.value as unknown;
  wrapFunctions(board, wrapper, member);
  return wrapper;
}

function register(): void {
  const known = findSwitchboard();
  if (known) {
    // What an earlier test file left intercepted is no business of this one.
    if (known.realm !== globalThis) {
      Object.assign(known, { route: undefined, claims: [], realm: globalThis });
      known.roots.clear();
    }
    return;
  }
  // Node's recursive rm keeps the functions that it finds on its first use. It must keep the host's,
  // to remove a whole folder of the host. No file has an empty name, so nothing is removed here.
  fs.rmSync('', { force: true });
  const board = installSwitchboard();
  wrapFunctions(board, fs, []);
  wrapFunctions(board, fs.promises, ['promises']);
  syncBuiltinESMExports();
}

register();
