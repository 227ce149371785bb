/** The lessons, in the order of teaching. To add one, write its file and list it here. */
import { breakRule } from './break-rule';
import { foreground } from './foreground';
import { gate } from './gate';
import type { Lesson } from './lesson';
import { loseFile } from './lose-file';
import { loseSpace } from './lose-space';
import { rollback } from './rollback';
import { safeSave } from './safe-save';
import { snapshot } from './snapshot';

export const LESSONS: readonly Lesson[] = [
  loseFile,
  loseSpace,
  rollback,
  gate,
  snapshot,
  foreground,
  breakRule,
  safeSave,
];
