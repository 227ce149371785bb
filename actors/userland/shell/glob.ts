/** Patterns with `*`, `?` and `[...]`, in which a backslash makes the next character ordinary. */
import { tolerating } from '../../../messages/errors';
import type { SystemCalls } from '../../../messages/system-calls';
import type { Task } from '../../../messages/bus/task';
import { listNames } from '../libc/io';
import { type Word, wordText } from './words';

const ELEMENT = /\\[^]|\[[!^]?\]?(?:\[:\w+:\]|\\[^]|[^\]\\])*\]|[^]/gu;
const SET_MEMBER = /\[:(\w+):\]|\\?([^])(?:-\\?([^]))?/gu;
const CLASSES = new Map([
  ['alnum', /[a-z0-9]/i],
  ['alpha', /[a-z]/i],
  ['digit', /[0-9]/],
  ['lower', /[a-z]/],
  ['punct', /[!-/:-@[-`{-~]/],
  ['space', /\s/],
  ['upper', /[A-Z]/],
  ['xdigit', /[0-9a-f]/i],
]);

type Element = '*' | ((character: string) => boolean);

function compile(element: string): Element {
  if (element === '*') return element;
  if (element === '?') return () => true;
  if (!isSet(element)) return (character) => character === unescape(element);
  const negated = /^\[[!^]/.test(element);
  const members = [...element.slice(negated ? 2 : 1, -1).matchAll(SET_MEMBER)];
  return (character) =>
    negated !==
    members.some((member) => {
      const [, className, lowest, highest = lowest] = member as (string | undefined)[];
      if (className !== undefined) return CLASSES.get(className)?.test(character);
      return character >= String(lowest) && character <= String(highest);
    });
}

function isSet(element: string): boolean {
  return element.startsWith('[') && element.length > 1;
}

function unescape(pattern: string): string {
  return pattern.replace(/\\([^])/gu, '$1');
}

/** It backs up to the last `*` only, so no pattern takes more than quadratic time. */
export function patternMatcher(pattern: string): (name: string) => boolean {
  const elements = (pattern.match(ELEMENT) ?? []).map(compile);
  return (name) => {
    const characters = Array.from(name);
    let [next, star, starTook] = [0, -1, 0];
    for (let at = 0; at < characters.length;) {
      const element = elements.at(next);
      if (element === '*') [star, starTook] = [next++, at];
      else if (element?.(characters[at])) [next, at] = [next + 1, at + 1];
      else if (star >= 0) [next, at] = [star + 1, ++starTook];
      else return false;
    }
    return elements.slice(next).every((element) => element === '*');
  };
}

function hasWildcard(pattern: string): boolean {
  return (pattern.match(ELEMENT) ?? []).some((part) => part === '*' || part === '?' || isSet(part));
}

export function escapePattern(text: string): string {
  return text.replace(/[\\*?[\]!^-]/g, '\\$&');
}

/** The paths that exist and match, in order. A leading dot is matched only by a dot. */
export function* matchPaths(sys: SystemCalls, pattern: string): Task<string[]> {
  let paths = [''];
  for (const [index, component] of pattern.split('/').entries()) {
    const longer: string[] = [];
    for (const path of paths) {
      const directory = index === 0 ? '' : `${path}/`;
      const names = yield* matchNames(sys, directory || '.', component);
      for (const name of names) longer.push(directory + name);
    }
    paths = longer;
  }
  const found: string[] = [];
  for (const path of paths) if (yield* tolerating(sys.lstat({ path }))) found.push(path);
  return found;
}

function* matchNames(sys: SystemCalls, directory: string, pattern: string): Task<string[]> {
  if (!hasWildcard(pattern)) return [unescape(pattern)];
  const matches = patternMatcher(pattern);
  const names = (yield* tolerating(listNames(sys, directory))) ?? [];
  return names.filter(
    (name) => matches(name) && (pattern.startsWith('.') || !name.startsWith('.')),
  );
}

/** A pattern that matches nothing stays as it is. */
export function* expandWords(
  sys: SystemCalls,
  words: readonly Word[],
  lastStatus: number,
): Task<string[]> {
  const expansions: string[][] = [];
  for (const word of words) {
    const escaped = word.map((piece) =>
      piece !== 'status' && piece.quoted ? { ...piece, text: escapePattern(piece.text) } : piece,
    );
    const pattern = wordText(escaped, lastStatus);
    const paths = hasWildcard(pattern) ? yield* matchPaths(sys, pattern) : [];
    expansions.push(paths.length > 0 ? paths : [wordText(word, lastStatus)]);
  }
  return expansions.flat();
}
