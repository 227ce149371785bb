/** fsck_ffs without a machine: all that a tool may use to check or repair an image. */
export type { PassName } from './check';
export { checkAndKeep, checkVolume, type FileFindings, type VolumeReport } from './check-volume';
export type { Operator } from './dialogue';
export { type Finding, ruleFor, Status } from './findings';
export { checkInForeground, type Outcome } from './foreground';
export { ImageDisk } from './reading/disk';
export { probeDeferral } from './superblock/state';
