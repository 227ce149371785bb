/** A fault in the caller's own terms: their calls, their source lines, and the fsync to add. */
import { isAbsolute, relative, sep } from 'node:path';
import type { Place } from '../../../messages/ffs';
import { isDirectory } from '../../../ufs/inode';
import { printable } from '../../../ufs/names';
import { listed, plural } from '../../../messages/narration/words';
import type { CallTimeline } from '../posix/timeline';
import type { FileCall } from '../../../boot';
import type { Harness } from '../harness';
import type { Recording } from '../recording';
import type { Cause, NamedCall } from '../results';
import type { Fault } from './trace';

const MOST_CALLS_SHOWN = 3;

export class Wording {
  private readonly calls = new Map<number, NamedCall>();

  constructor(
    private readonly timeline: CallTimeline,
    private readonly marks: Recording['marks'],
    private readonly harness: Harness | undefined,
  ) {}

  /** The same for calls that one line of the caller's made. */
  siteOf(step: number): string {
    const { call, source, library } = this.callAt(step);
    return source === undefined ? call : `${call.split('(')[0]} ${source} ${library ?? ''}`;
  }

  causeOf({ point, isMark, missing, unsaved }: Fault, state: number): Cause {
    const marked = isMark ? this.marks[point.marks - 1].name : undefined;
    const mark = marked && printable(marked);
    const reached = isMark || point.step === 0 ? [] : [this.callAt(point.step)];
    const lost = new Map(missing.map((step) => [this.siteOf(step), this.callAt(step)]));
    const step = isMark ? point.step : point.step - 1;
    const fsync = unsaved.map((file) => printable(file.pathAt(step)));
    const targets = fsync.map((path, at) =>
      unsaved[at].isDirectory ? `the directory ${path}` : path,
    );
    const cause = { reached, missing: [...lost.values()], mark, fsync };
    const trigger = marked === undefined ? reached.map(callText).at(0) : this.markText(marked);
    return { ...cause, explanation: sentencesOf(cause, trigger, targets), state, count: 0 };
  }

  private markText(name: string): string {
    return printable(this.harness?.describeMark(name) ?? `mark('${name}')`);
  }

  private callAt(step: number): NamedCall {
    let named = this.calls.get(step);
    if (!named) this.calls.set(step, (named = this.name(step)));
    return named;
  }

  private name(step: number): NamedCall {
    const { by, call } = this.timeline.steps[step].call ?? {};
    const [name, ...paths] =
      by && by.program === undefined
        ? [by.name, by.path, by.target]
        : call
          ? this.spell(call, step)
          : [];
    const quoted = paths.flatMap((path) => (path === undefined ? [] : `'${printable(path)}'`));
    const frames = by?.source() ?? [];
    const source =
      frames.find((frame) => !frame.includes(`${sep}node_modules${sep}`)) ?? frames.at(0);
    const library = frames.at(0) === source ? undefined : frames[0];
    return {
      call: `${name ?? ''}(${quoted.join(', ')})`,
      source,
      library,
      ...(by?.program && { program: printable(by.program) }),
    };
  }

  /** For a shell command, a process or a program of the host, which makes no call of `node:fs`. */
  private spell({ name, message }: FileCall, step: number): (string | undefined)[] {
    const pathOf = ({ directory, name: last }: Place): string =>
      `${this.timeline.fileOf(directory)?.pathAt(step).replace(/\/$/, '') ?? ''}/${last}`;
    if (name === 'rename') return [name, pathOf(message.source), pathOf(message.target)];
    if (name === 'create') return [isDirectory(message) ? 'mkdir' : name, pathOf(message)];
    if (name === 'link' || name === 'remove') return [name, pathOf(message)];
    return [name, 'file' in message ? this.timeline.fileOf(message.file)?.pathAt(step) : undefined];
  }
}

function sentencesOf(
  { missing, mark }: Pick<Cause, 'missing' | 'mark'>,
  trigger: string | undefined,
  targets: readonly string[],
): string[] {
  if (trigger === undefined)
    return ['The check fails on the files as they were before the workload.'];
  const others = missing.filter((call) => targets.length > 0 || callText(call) !== trigger);
  const extent = others.length < missing.length ? 'Only part of ' : '';
  const sentences = [
    mark === undefined
      ? `Reached the disk: ${extent.toLowerCase()}${trigger}.`
      : `The workload had got as far as ${trigger}.`,
  ];
  if (others.length > 0) sentences.push(`Did not reach the disk: ${callsText(others)}.`);
  if (targets.length > 0) sentences.push(`To mend it, fsync ${listed(targets)} before ${trigger}.`);
  else if (mark !== undefined)
    sentences.push('No fsync mends it: the check fails with every call on the disk.');
  else {
    sentences.push(
      'No fsync mends it, since a crash can come in the middle of this change. ' +
        'Write a new file, fsync it and rename it into place, or make the reader accept this state.',
    );
  }
  return sentences;
}

function callsText(calls: readonly NamedCall[]): string {
  const shown = calls.slice(0, MOST_CALLS_SHOWN).map(callText);
  const more = calls.length - shown.length;
  return listed(more > 0 ? [...shown, plural(more, 'more call')] : shown);
}

function callText({ call, source, library, program }: NamedCall): string {
  if (program !== undefined) return `${call} by ${program}`;
  if (source === undefined) return call;
  return library === undefined
    ? `${call} at ${shortened(source)}`
    : `${call} at ${shortened(library)} (from ${shortened(source)})`;
}

function shortened(place: string): string {
  const near = isAbsolute(place) ? relative('.', place) : place;
  return printable(near.startsWith('..') ? place : near);
}
