/** What a machine is built from. Everything has a default. */
import type { WriteWatcher } from '../../actors/disk-driver';
import { DiskFaults, type Fault } from '../../actors/disk-driver/faults';
import { DISK_MODELS, type DiskModel } from '../../actors/disk-driver/timing';
import { type FaultName, FAULTS } from '../../messages/disk-driver';
import type { ChartInspector, CpuModel } from '../../messages/bus/kernel';
import { MICROS_PER_SECOND } from '../../messages/bus/scheduler';
import { type Rule, RULES } from '../../messages/soft-updates';
import type { ConsoleListener } from '../console';
import type { DiskSource } from '../disks';
import { InputError } from '../../messages/host-errors';
import type { FileWatcher } from '../crashes/file-watcher';
import type { KernelConfig } from '../kernel';
import type { OptionNames } from '../../actors/userland/libc/option-names';
import type { RcOptions } from './rc';

export const DEFAULT_FSTAB = '/dev/ada0p2 / ufs rw 1 1';
const DEFAULT_CACHE_BYTES = 32 * 2 ** 20;
const MIN_CACHE_BYTES = 2 ** 20;
const MAX_CACHE_BYTES = 2 ** 31;
const DEFAULT_SYNCER_DELAY_SECONDS = 30;

export interface SystemOptions {
  /** The fstab itself, not its path. The default has one line, which mounts `/dev/ada0p2` on `/`. */
  readonly fstab?: string | Uint8Array;
  /** What errors and notes call the fstab. */
  readonly fstabName?: string;
  /** By device. A UFS device that is not named gets `'new:64m:-U'`. */
  readonly disks?: Readonly<Record<string, DiskSource>>;
  /** Write through to the disks that are given as paths. Otherwise no input is ever changed. */
  readonly inPlace?: boolean;
  readonly seed?: number;
  readonly rc?: RcOptions;
  readonly diskModel?: keyof typeof DISK_MODELS | DiskModel;
  readonly cpu?: CpuModel;
  readonly cacheBytes?: number;
  readonly syncerDelaySeconds?: number;
  /** Soft-updates rules to switch off. */
  readonly brokenRules?: readonly Rule[];
  /** What is wrong with the disks once the first boot is over: `NAME`, or `NAME:N` from request N. */
  readonly faults?: readonly (FaultName | `${FaultName}:${number}`)[];
  /** Actors that are to die, as `ACTOR@POINT`. Each point counts from the end of the first boot. */
  readonly kills?: readonly string[];
  /** An XState inspection observer or function. It sees every statechart. */
  readonly inspect?: ChartInspector;
  /** Sees each change that the file system is asked to make, with its data. */
  readonly fileWatcher?: FileWatcher;
  /** Sees every disk write with its data, and may call `crash`. */
  readonly watcher?: WriteWatcher;
  /** Gets the console's bytes as they are written. */
  readonly onConsole?: ConsoleListener;
  /** An absolute path. `node:fs` calls under it come to this machine. Needs `bgfsck/register`. */
  readonly intercept?: string;
}

/** What the machine is, without the options that tie it to one caller's files and functions. */
export type MachineOptions = Omit<
  SystemOptions,
  'inPlace' | 'watcher' | 'fileWatcher' | 'onConsole' | 'intercept' | 'inspect'
>;

export const MACHINE_OPTIONS: OptionNames<MachineOptions> = {
  fstab: true,
  fstabName: true,
  disks: true,
  seed: true,
  rc: true,
  diskModel: true,
  cpu: true,
  cacheBytes: true,
  syncerDelaySeconds: true,
  brokenRules: true,
  faults: true,
  kills: true,
};

export const SYSTEM_OPTIONS: OptionNames<SystemOptions> = {
  ...MACHINE_OPTIONS,
  inPlace: true,
  watcher: true,
  fileWatcher: true,
  onConsole: true,
  intercept: true,
  inspect: true,
};

export type KernelTuning = Omit<KernelConfig, 'devices' | 'console' | 'watcher'>;

export function kernelTuning(options: SystemOptions): KernelTuning {
  const { diskModel = 'paper', cacheBytes = DEFAULT_CACHE_BYTES, brokenRules = [] } = options;
  const { syncerDelaySeconds = DEFAULT_SYNCER_DELAY_SECONDS } = options;
  if (typeof diskModel === 'string')
    requireOneOf(Object.keys(DISK_MODELS), diskModel, 'disk model');
  for (const rule of brokenRules) requireOneOf(RULES, rule, 'soft-updates rule');
  if (!(cacheBytes >= MIN_CACHE_BYTES && cacheBytes <= MAX_CACHE_BYTES)) {
    throw new InputError(`a cache of ${cacheBytes} bytes: it must be from 1 MiB to 2 GiB`);
  }
  if (!(syncerDelaySeconds >= 0.1 && syncerDelaySeconds <= 1800)) {
    throw new InputError(`a syncer delay of ${syncerDelaySeconds} s: it must be from 0.1 to 1800`);
  }
  return {
    diskModel: typeof diskModel === 'string' ? DISK_MODELS[diskModel] : diskModel,
    cacheBytes,
    syncerDelayMicros: Math.round(syncerDelaySeconds * MICROS_PER_SECOND),
    brokenRules,
    faults: options.faults && new DiskFaults(options.faults.map(parseFault), options.seed ?? 1),
    fileWatcher: options.fileWatcher,
  };
}

function parseFault(text: string): Fault {
  const [name, ...rest] = text.split(':');
  requireOneOf(FAULTS, name, 'disk fault');
  const at = rest.join(':');
  if (rest.length > 0 && !/^[1-9]\d{0,14}$/.test(at)) {
    throw new InputError(`disk fault ${text}: use ${name}:N, with N from 1`);
  }
  return { name: name as FaultName, at: rest.length > 0 ? Number(at) : undefined };
}

function requireOneOf(names: readonly string[], name: string, what: string): void {
  if (names.includes(name)) return;
  throw new InputError(`unknown ${what} '${name}': use ${names.join(', ')}`);
}
