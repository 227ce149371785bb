/** Tab completion: a command's name in the first place, and paths in the others. */
import type { SystemCalls } from '../../../messages/system-calls';
import type { Task } from '../../../messages/bus/task';
import { printable } from '../../../ufs/names';
import { isDirectoryPath } from '../libc/io';
import { WORKLOADS } from '../workloads';
import { COMMAND_NAMES } from '../commands';
import { escapePattern, matchPaths } from './glob';

const LAST_WORD = /(?:\\.|[^\s;&|<>=\\])*$/;
const SPECIAL = /[\s;&|<>()'"\\$`*?[\]#~=]/g;

export function* complete(sys: SystemCalls, line: string): Task<[string[], string]> {
  const word = LAST_WORD.exec(line)?.[0] ?? '';
  const before = line.slice(0, line.length - word.length);
  const choices = choicesAfter(before);
  if (choices) {
    return [choices.filter((name) => name.startsWith(word)).map((name) => `${name} `), word];
  }
  const completions: string[] = [];
  for (const path of yield* matchPaths(sys, `${escapePattern(word.replace(/\\(.)/g, '$1'))}*`)) {
    // A name with control characters would be typed into the terminal. A pattern reaches it.
    if (printable(path) !== path) continue;
    const ending = (yield* isDirectoryPath(sys, path)) ? '/' : ' ';
    completions.push(path.replace(SPECIAL, '\\$&') + ending);
  }
  return [completions, word];
}

function choicesAfter(text: string): readonly string[] | undefined {
  if (/(^|[;&|])\s*((help|nice|time)\s+)?$/.test(text)) return COMMAND_NAMES;
  return /(^|[;&|\s])workload\s+$/.test(text) ? Object.keys(WORKLOADS) : undefined;
}
