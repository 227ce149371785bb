/** The eight steps of the paper's section 2, as the trace names them. */
import type { SnapshotVolume } from './volume';

const STEPS = [
  'create the snapshot file',
  'copy the cylinder groups',
  'close the gate',
  'suspended: the last writer has left',
  'synchronize the volume',
  'copy the groups that have changed',
  'open the gate',
  'expunge earlier snapshots',
];

export function begin({ kernel, device }: SnapshotVolume, step: number): number {
  kernel.announce('snapshot.step', { device, step, name: STEPS[step - 1] });
  return step;
}
