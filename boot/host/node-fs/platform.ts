/** Loading this file gives the file calls of every machine what Node has to offer them. */
import { EventEmitter } from 'node:events';
import fs from 'node:fs';
import { constants as system } from 'node:os';
import { createInterface } from 'node:readline';
import { setImmediate } from 'node:timers';
import { getSystemErrorMap } from 'node:util';
import { FileHandle } from '../../fs/handle';
import { type Platform, platform } from '../../fs/platform';
import { interceptForMachine } from './interception';
import { captureSource } from './source';
import { createStreams } from './streams';

function describeError(code: string): ReturnType<Platform['describeError']> {
  const errno = (system.errno as Partial<Record<string, number>>)[code];
  if (errno === undefined) return undefined;
  return { errno: -errno, text: (errorTexts ??= getSystemErrorMap()).get(-errno)?.[1] };
}

let errorTexts: Map<number, [name: string, text: string]> | undefined;

Object.assign(platform, {
  constants: fs.constants,
  describeError,
  // Not the global, which a test runner's fake timers replace.
  defer: (action) => void setImmediate(action),
  captureSource,
  streams: createStreams,
  readLines: (input) => createInterface({ input: input as fs.ReadStream, crlfDelay: Infinity }),
  intercept: interceptForMachine,
} satisfies Platform);

Object.setPrototypeOf(FileHandle.prototype, EventEmitter.prototype);
