/**
 * Why a state is bad, found by experiment: take its writes away one at a time to see which does the
 * harm, and add the later ones to see which would have undone it.
 */
import { listed } from '../../messages/narration/words';
import { readBytes } from '../../ufs/medium';
import { findSuperblock } from '../../ufs/probe';
import { type CrashState, type CrashStates, mustFollow } from './crash-states';
import { describeWrite } from './describe-write';
import type { Change } from './platters';
import { type Promises, unlessDamaged } from './promises';
import type { Demands, Trial } from './trial';

/** How far from the crash to look, in writes. */
const HORIZON = 64;

export async function explain(
  trial: Trial,
  number: number,
  kind: string,
  demands: Demands,
): Promise<string[]> {
  if (kind === trial.failure?.kind) return ['The run itself failed, with no crash.'];
  const possibility = trial.state(number);
  const written = possibility.written?.();
  if (!written) return [`The power went ${possibility.label}.`];
  const { states, state } = written;
  const { run, fidelity } = possibility.space;
  const order = fidelity === 'whole' ? '' : ', in an order that the kernel could have chosen';
  const when = states.label({ ...state, early: [] });
  const sentences = [`The power went ${when}${order}.${earlyWrites(states, state)}`];
  // What a recovery does depends on every byte, so the experiments would only mislead.
  if (kind.startsWith('recovery:')) return sentences;

  const isCured = async (changed: Partial<CrashState>): Promise<boolean> => {
    const variant = { ...possibility, disks: () => states.disksOf({ ...state, ...changed }) };
    const { problems } = await trial.judge(variant, number, { ...demands, recover: false });
    return problems.every((problem) => problem.kind !== kind);
  };
  const harmful = await findHarmful(states, state, isCured);
  if (harmful) {
    const extent = state.isTorn && harmful === state.early[0] ? 'Part of write' : 'Write';
    sentences.push(
      `${extent} ${harmful.write.number} had reached the disk: ${describeChange(states, run.promises, harmful)}.`,
    );
  }
  const missing = await findMissing(states, state, isCured);
  if (missing) {
    const isRest = state.isTorn && missing.write === state.early[0].write;
    const subject = `${isRest ? 'The rest of write' : 'Write'} ${missing.write.number}`;
    const landed = isRest ? state.early[0].sectors : [];
    const rest = { ...missing, sectors: missing.sectors.filter((at) => !landed.includes(at)) };
    sentences.push(
      `${subject} had not${harmful ? '' : ' reached the disk'}: ${describeChange(states, run.promises, rest)}.`,
    );
  }
  if (state.completed === 0 && state.early.length === 0 && !missing) {
    sentences.push('The disks were like this from the start.');
  }
  return sentences;
}

/** A sentence on what the disk has of later writes, if anything. */
function earlyWrites(states: CrashStates, state: CrashState): string {
  if (state.early.length === 0) return '';
  const numbers = state.early.map(({ write }) => write.number).sort((a, b) => a - b);
  if (state.isTorn)
    return ` Write ${numbers[0]} was torn: the disk has only its ${states.tornPart(state)}.`;
  return ` Of the later writes, the disk has only ${listed(numbers.map(String))}.`;
}

type Experiment = (changed: Partial<CrashState>) => Promise<boolean>;

/** The latest write without which the state would not have the problem. */
async function findHarmful(
  states: CrashStates,
  { completed, early }: CrashState,
  isCured: Experiment,
): Promise<Change | undefined> {
  for (const change of early.toReversed()) {
    const rest = early.filter((other) => other !== change && !mustFollow(other, change));
    if (await isCured({ early: rest })) return change;
  }
  for (let fewer = completed - 1; fewer >= Math.max(completed - HORIZON, 0); fewer--) {
    if (await isCured({ completed: fewer, early: [] })) return states.completed[fewer];
  }
  return undefined;
}

/** The first write after which the state no longer has the problem. */
async function findMissing(
  states: CrashStates,
  { completed, early }: CrashState,
  isCured: Experiment,
): Promise<Change | undefined> {
  const end = Math.min(completed + HORIZON, states.completed.length);
  for (let more = completed + 1; more <= end; more++) {
    const added = states.completed[more - 1];
    const rest = early.filter(({ write }) => write.ended > added.write.ended);
    if (await isCured({ completed: more, early: rest })) return added;
  }
  return undefined;
}

export function describeChange(states: CrashStates, promises: Promises, change: Change): string {
  const { device, offset, data, began, number } = change.write;
  const completed = states.completed.filter(({ write }) => write.number < number).length;
  const disk = states.disksOf({ completed, early: [] })[device];
  const fs = unlessDamaged(() => findSuperblock(states.before[device]));
  if (!fs) return `sectors at byte ${offset}`;
  const history = promises.during(device, [began]).at(0)?.[0];
  const nameOf = (inode: number): string => {
    const path = history?.pathAt(inode, began);
    return path === undefined ? `inode ${inode}` : `inode ${inode} (${path})`;
  };
  return describeWrite(change, { fs, old: readBytes(disk, offset, data.length), nameOf });
}
