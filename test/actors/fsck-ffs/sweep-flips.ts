/**
 * Many flipped bits: `npm run sweep:flips -- COUNT [FIRST SEED]`. With BGFSCK_REFERENCE_FSCK, it
 * also gives FreeBSD's fsck_ffs the flips that it can read, and has it judge our repairs of those.
 */
import { readFileSync, rmSync } from 'node:fs';
import { has, imageFileOf, referenceComplaints, referenceFsck } from '../../support/outside';
import { FLIP_FORMATS, type Flip, flipOf, type Losses, lossesOf, tryRepair } from './flips';

const REFERENCE_FORMATS = 3;
const REFERENCE_RUNS = 3;

class Score {
  private readonly totals = { flips: 0, files: 0, gone: 0, changed: 0, unexcused: 0 };

  add({ files, gone, changed, unexcused }: Losses): void {
    this.totals.flips++;
    this.totals.files += files;
    this.totals.gone += gone.length;
    this.totals.changed += changed.length;
    this.totals.unexcused += unexcused.length;
  }

  toString(): string {
    const { flips, files, gone, changed, unexcused } = this.totals;
    return `${flips} flips, ${files} files: ${files - gone - changed} kept whole, ${changed} changed, ${gone} gone; ${unexcused} lost more than the flip reached`;
  }
}

/** FreeBSD's may need several runs, and gets them. */
function referenceLosses(flip: Flip): Losses {
  const image = imageFileOf(flip.store);
  try {
    for (let run = 0; run < REFERENCE_RUNS; run++) {
      if (referenceFsck(image, ['-fy'], { timeout: 5000 }).complaints.length === 0) break;
    }
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'ETIMEDOUT') throw error;
    console.log(`FreeBSD's does not end, and is stopped: ${flip.description}`);
  }
  const bytes = readFileSync(image);
  rmSync(image);
  return lossesOf(flip, {
    sizeBytes: bytes.length,
    read: (offset, into) => bytes.copy(into, 0, offset),
  });
}

const [count = 20_000, first = 1] = process.argv.slice(2).map(Number);
const [all, ours, theirs] = [new Score(), new Score(), new Score()];
let failures = 0;
let refusals = 0;
for (let seed = first; seed < first + count; seed++) {
  const flip = flipOf(seed);
  const isCompared = has('referenceFsck') && seed % FLIP_FORMATS.length < REFERENCE_FORMATS;
  if (isCompared) theirs.add(referenceLosses(flip));
  try {
    const { faults, losses, wasRefused } = tryRepair(flip, seed % 11 === 0);
    if (wasRefused) refusals++;
    all.add(losses);
    if (isCompared) ours.add(losses);
    if (isCompared && !wasRefused)
      faults.push(...referenceComplaints(flip.store).map((line) => `FreeBSD says: ${line}`));
    if (faults.length > 0) throw new Error(faults.slice(0, 3).join('; '));
  } catch (error) {
    failures++;
    console.error(`${flip.description}: ${(error as Error).message}`);
  }
}
console.log(`${all}; ${refusals} refused; ${failures} failed`);
if (has('referenceFsck'))
  console.log(`Where FreeBSD's can read the volume:\n  ours    ${ours}\n  theirs  ${theirs}`);
process.exitCode = failures > 0 ? 1 : 0;
