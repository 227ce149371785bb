/** The five passes. They are the same for an image, a device and a snapshot. */
import type { Task } from '../../../messages/bus/task';
import type { Check, PassName } from '../check';
import { checkBlocksAndSizes } from './pass1';
import { findFirstOwners } from './pass1b';
import { checkPathnames } from './pass2';
import { checkConnectivity } from './pass3';
import { checkReferenceCounts } from './pass4';
import { checkCylinderGroups } from './pass5';
import { Survey } from '../survey';

/** One look at the repairs is nearly always enough. This only bounds the unforeseen. */
const MAX_LOOKS = 12;

/**
 * Says whether the repairs came to an end. `isMoot` is asked after pass 2, and ends the check there
 * if what the later passes would find is about to change.
 */
export function* runPasses(check: Check, isMoot = (): boolean => false): Task<boolean> {
  const begin = (pass: PassName): void => check.settings.onPass?.(pass);
  let looks = 0;
  do {
    if (check.survey.groups.length > 0) check.survey = new Survey(check.fs);
    check.needsAnotherLook = check.hasUnmendable = false;
    begin('1');
    yield* checkBlocksAndSizes(check);
    if (check.survey.duplicates) {
      begin('1b');
      yield* findFirstOwners(check, check.survey.duplicates);
    }
    begin('2');
    yield* checkPathnames(check);
    if (isMoot()) return false;
    begin('3');
    yield* checkConnectivity(check);
    begin('4');
    yield* checkReferenceCounts(check);
  } while (check.needsAnotherLook && ++looks < MAX_LOOKS);
  begin('5');
  yield* checkCylinderGroups(check);
  return looks < MAX_LOOKS;
}
