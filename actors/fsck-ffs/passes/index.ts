/** The five passes. They are the same for an image, a device and a snapshot. */
import type { Task } from '../../../messages/bus/task';
import type { Check, PassName } from '../check';
import { checkBlocksAndSizes } from './pass1';
import { findFirstOwners } from './pass1b';
import { checkPathnames } from './pass2';
import { checkConnectivity } from './pass3';
import { checkReferenceCounts } from './pass4';
import { checkCylinderGroups } from './pass5';
import { namePatchedFiles } from './patched-files';
import { mendSizes } from './sizes';
import { checkSnapshotMarks } from './snapshot-marks';
import { mendPointers } from '../repairs/pointers';
import { CheckStopped } from '../findings';
import { Survey } from '../survey';

/** A look or two at the repairs is nearly always enough. This only bounds the unforeseen. */
const MAX_LOOKS = 24;

/**
 * `isMoot` is asked after passes 2 and 3, and ends the check there if what the later passes would
 * find is about to change.
 */
export function* runPasses(check: Check, isMoot?: () => boolean): Task {
  if (yield* checkFiles(check, isMoot)) yield* checkGroups(check);
}

/** Passes 1 to 4 go over their own repairs until they find nothing more. False if they became moot. */
export function* checkFiles(check: Check, isMoot?: () => boolean): Task<boolean> {
  const begin = (pass: PassName): void => check.settings.onPass?.(pass);
  for (let looks = 1; looks === 1 || check.needsAnotherLook; looks++) {
    if (looks > MAX_LOOKS) {
      check.settings.judge.say('THE REPAIRS DO NOT COME TO AN END; NONE HAS BEEN MADE');
      throw new CheckStopped();
    }
    if (check.survey.groups.length > 0) check.survey = new Survey(check.fs);
    check.needsAnotherLook = check.hasUnmendable = false;
    begin('1');
    const misfits = yield* checkBlocksAndSizes(check);
    if (check.survey.duplicates.size > 0) {
      begin('1b');
      yield* findFirstOwners(check);
    }
    if (yield* mendPointers(check)) continue;
    yield* mendSizes(check, misfits);
    begin('2');
    if (!(yield* checkPathnames(check))) continue;
    if (isMoot?.()) return false;
    begin('3');
    yield* checkConnectivity(check);
    if (isMoot?.()) return false;
    begin('4');
    yield* checkSnapshotMarks(check);
    yield* checkReferenceCounts(check);
  }
  return true;
}

export function* checkGroups(check: Check): Task {
  check.settings.onPass?.('5');
  yield* checkCylinderGroups(check);
  yield* namePatchedFiles(check);
}
