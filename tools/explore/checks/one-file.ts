/** Whether one file on a crashed volume is as it was promised to be: its status, names or bytes. */
import { isDirectory } from '../../../ufs/inode';
import { printable } from '../../../ufs/names';
import type { NumberedInode, VolumeReader } from '../../../ufs/reader';
import { factsOf, type FileHistory, hasContents } from '../promises/file-history';
import type { History } from '../promises/history';
import { allows, because, isSettled, latest } from '../promises/versions';
import type { Problem } from '../results';
import { checkContents } from './contents';
import type { PageLog } from './page-log';

export interface Subject {
  readonly reader: VolumeReader;
  readonly log: PageLog | undefined;
  readonly history: History;
  readonly file: FileHistory;
  readonly found: NumberedInode;
  /** Empty for the root. */
  readonly path: string;
  readonly moments: readonly number[];
  /** Whether fsck may have been at work since the crash. */
  readonly isRepaired: boolean;
}

/** A name in a directory, and the key of the file that it leads to. */
export interface Link {
  readonly name: string;
  readonly inode: number;
  readonly key: string;
}

/** `links` are a directory's. */
export function checkFile(subject: Subject, links: readonly Link[]): Problem[] {
  const problems = [...checkFacts(subject)];
  if (isDirectory(subject.found)) problems.push(...checkNames(subject, links));
  else if (hasContents(subject.found)) problems.push(...checkData(subject));
  return problems.map(({ kind, detail }) => ({ kind, detail: printable(detail) }));
}

function* checkFacts({ reader, history, file, found, path, moments }: Subject): Generator<Problem> {
  const facts = factsOf(reader, found);
  const problem = (fact: string, reason: string): Problem => ({
    kind: 'wrong-status',
    detail: `${path || '/'} has the wrong ${fact}, ${reason}`,
  });
  for (const fact of facts.keys()) {
    if (!file.facts.has(fact)) yield problem(fact, 'which it was never given');
  }
  for (const moment of moments) {
    const promise = history.promiseFor(file, moment);
    for (const [fact, versions] of file.facts) {
      if (allows(versions, facts.get(fact), promise, moment)) continue;
      yield problem(fact, because(promise, versions));
      return;
    }
  }
}

function* checkNames(
  { history, file: directory, path, moments, isRepaired }: Subject,
  links: readonly Link[],
): Generator<Problem> {
  const problem = (kind: string, name: string, what: string): Problem => ({
    kind,
    detail: `${path}/${name} ${what}`,
  });
  const keys = new Map<string, string>();
  for (const { name, key } of links) {
    if (keys.has(name)) yield problem('duplicate-name', name, 'is there twice');
    if (!directory.entries.has(name))
      yield problem('wrong-name', name, 'is a name that nobody made');
    keys.set(name, key);
  }
  for (const moment of moments) {
    const ofDirectory = history.promiseFor(directory, moment);
    for (const [name, { versions, takeovers, acknowledgements }] of directory.entries) {
      const key = keys.get(name);
      const promise = latest(acknowledgements, moment, ofDirectory);
      if (allows(versions, key, promise, moment)) continue;
      // If a moving directory has two names in one parent, nothing on the disk says which is new.
      // If fsck keeps the old, the empty directory that the new one replaced is gone all the same.
      const isHalfDone = takeovers.some(
        (move) => move.began <= moment && !isSettled(move, promise),
      );
      if (isRepaired && isHalfDone && key === undefined) continue;
      const reason = because(promise, versions);
      if (key === undefined) yield problem('lost-name', name, `is missing, ${reason}`);
      else if (versions.some(({ value }) => value === key)) {
        yield problem('wrong-name', name, `still leads to its old file, ${reason}`);
      } else yield problem('wrong-name', name, 'leads to a file that never had that name');
      return;
    }
  }
}

function* checkData(subject: Subject): Generator<Problem> {
  const { reader, log, history, file, found, path, moments } = subject;
  const { original } = history;
  let last: unknown;
  for (const moment of moments) {
    const promise = history.promiseFor(file, moment);
    if (moment >= file.obscuredFrom || promise === last) continue;
    last = promise;
    const problem = checkContents({ path, reader, log, found, original, file, promise, moment });
    if (!problem) continue;
    yield problem;
    return;
  }
}
