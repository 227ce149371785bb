/** The public API. `docs/api.md` describes it, and the command line uses nothing else to run a machine. */
import { InputError } from '../messages/host-errors';
import { NodeHost } from './host';
import './host/node-fs/platform';
import type { SystemOptions } from './config/options';
import { System } from './system';

/** A machine with its power off, for a caller who wants to watch or to crash its first boot. */
export function createSystem(options: SystemOptions = {}): System {
  if (typeof options !== 'object') throw new InputError('give options, such as { fstab: TEXT }');
  const host = new NodeHost();
  try {
    return new System(options, host);
  } catch (error) {
    host.close();
    throw error;
  }
}

/** A machine that has booted, to multiuser or, if that failed, to single-user mode. */
export function boot(options: SystemOptions = {}): System {
  return createSystem(options).boot();
}

export type { DiskWrite, WriteWatcher } from '../actors/disk-driver';
export type { DiskStore } from '../actors/disk-driver/store';
export { DISK_MODELS, type DiskModel } from '../actors/disk-driver/timing';
export type { Finding, VolumeReport } from '../actors/fsck-ffs/offline';
export { statecharts } from '../machines';
export type { BootState } from '../machines/boot';
export { type FaultName, FAULTS } from '../messages/disk-driver';
export { type ErrorCode, SystemError } from '../messages/errors';
export type { CpuModel } from '../messages/bus/kernel';
export type { Process, Program } from '../messages/bus/process';
export { DeadlockError } from '../messages/bus/scheduler';
export { type Rule, RULES } from '../messages/soft-updates';
export { OpenFlag, type SystemCalls } from '../messages/system-calls';
export type { Task } from '../messages/bus/task';
export { ofType, type TraceEvent, type TraceEventOf, type TraceEventType } from '../messages/trace';
export type {
  ActorName,
  BufferCacheMessage,
  ConsoleMessage,
  DiskDriverMessage,
  FfsMessage,
  FsckFfsMessage,
  FsckMessage,
  MessageTo,
  SnapshotManagerMessage,
  SoftUpdatesMessage,
  SupervisorMessage,
  VfsGateMessage,
} from '../messages/protocols';
export type { ByteSource, Medium } from '../ufs/medium';
export type { PlannedKill } from './crashes/victims';
export type { DiskSource } from './disks';
export { InputError, PanicError, PowerCutError } from '../messages/host-errors';
export type { FileCall, FileWatcher } from './crashes/file-watcher';
export { type FileCalls, fileCalls, FileError, type FilePromises, type FileSystem } from './fs';
export type { Dirent, FileHandle, Stats, StatsFs } from './host/node-fs/types';
export { releasePath } from './host/node-fs/interception';
export type { FstabEntry, FstabEntry as Volume } from './config/fstab';
export { saveImage } from './host/save-image';
export { checkImage, makeImage } from './images';
export type { SystemOptions } from './config/options';
export type { RcOptions } from './config/rc';
export type { RunningScript, Script, Terminal } from '../actors/userland/shell';
export type { System } from './system';
export {
  andrew,
  churn,
  postmark,
  type Workload,
  type WorkloadOptions,
  type WorkloadResult,
} from '../actors/userland/workloads';
