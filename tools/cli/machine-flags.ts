/** The options that describe a machine and what it is to run, for each command that builds one. */
import { type Command, Option } from 'commander';
import {
  DISK_MODELS,
  FAULTS,
  InputError,
  type Rule,
  RULES,
  type Script,
  type SystemOptions,
} from '../../boot';
import { MAX_FSTAB_BYTES } from '../../boot/config/fstab';
import { readAtMost } from '../../boot/host/text-file';
import { splitVolumeSpec } from '../../boot/host/volume-file';
import { MAX_SCRIPT_BYTES, readScript } from '../../boot/config/script-text';
import { parseByteCount } from '../../ufs/flags';
import { collect } from './arguments';

export interface MachineFlags {
  readonly disk?: string[];
  readonly c?: string[];
  readonly script?: string;
  readonly seed?: string;
  readonly rc?: string[];
  readonly break?: string[];
  readonly fault?: string[];
  readonly killAt?: string[];
  readonly syncerDelay?: string;
  readonly diskModel?: string;
  readonly cache?: string;
}

export interface MachineRequest {
  readonly options: SystemOptions;
  /** Undefined if no commands were given. */
  readonly script: Script | undefined;
  /** The host's files that the run reads, and so must not write. */
  readonly inputs: readonly string[];
}

/** A device may itself have an equals sign, as in `LABEL=data`. */
const DISK_SETTING = /^((?:(?:PART)?(?:UUID|LABEL)=|NAME=|ID=)?[^=]+)=(.+)$/s;

export function addMachineFlags(command: Command): Command {
  const models = Object.keys(DISK_MODELS).join(', ');
  return command
    .option(
      '--disk <DEVICE=SOURCE>',
      'an image file (raw or gzip), IMAGE@PARTITION, new:SIZE[:NEWFS FLAGS] or absent; ' +
        'a UFS device that is not named gets new:64m:-U',
      collect,
    )
    .option('-c <COMMANDS>', 'shell commands, run once the system is multiuser', collect)
    .addOption(
      new Option('--script <FILE>', 'the same, from a file, or - for standard input').conflicts(
        'c',
      ),
    )
    .option('--seed <N>', 'the same inputs and seed give the same run (default: 1)')
    .option(
      '--rc <NAME=VALUE>',
      'background_fsck (YES), background_fsck_delay (60), background_fsck_downgrade (NO), ' +
        'fsck_y_enable (NO)',
      collect,
    )
    .option('--break <RULE>', `switch off a soft-updates rule: ${RULES.join(', ')}`, collect)
    .option(
      '--fault <NAME[:N]>',
      `a worse disk, from its Nth request: ${FAULTS.join(', ')}`,
      collect,
    )
    .option(
      '--kill-at <ACTOR@POINT>',
      'make an actor die, as in disk-driver:ada0@write:10, fsck-ffs@message:snapshot.taken or ' +
        'ffs@time:2s; a point is write:N, time:2.5s, message:TYPE[:N] or state:MACHINE.STATE[:N]',
      collect,
    )
    .option('--syncer-delay <SECONDS>', 'how long changes may stay in the cache (default: 30)')
    .option('--disk-model <NAME>', `how fast the disks are: ${models} (default: paper)`)
    .option('--cache <SIZE>', 'the size of the buffer cache, from 1m to 2g (default: 32m)');
}

/** Reads the files that the flags name. The names of rules and models are checked by `System`. */
export function readMachineFlags(
  fstabPath: string | undefined,
  flags: MachineFlags,
): MachineRequest {
  const disks = settings('--disk', flags.disk, DISK_SETTING, 'DEVICE=SOURCE');
  const options: SystemOptions = {
    fstab: fstabPath === undefined ? undefined : readAtMost(fstabPath, MAX_FSTAB_BYTES),
    fstabName: fstabPath,
    disks,
    seed: flags.seed === undefined ? undefined : seedOf(flags.seed),
    rc: settings('--rc', flags.rc, /^([^=]+)=(.*)$/s, 'NAME=VALUE'),
    brokenRules: flags.break as Rule[] | undefined,
    faults: flags.fault as SystemOptions['faults'],
    kills: flags.killAt,
    syncerDelaySeconds: flags.syncerDelay === undefined ? undefined : delayOf(flags.syncerDelay),
    diskModel: flags.diskModel as SystemOptions['diskModel'],
    cacheBytes: flags.cache === undefined ? undefined : sizeOf(flags.cache),
  };
  const images = Object.values(disks).map((source) => splitVolumeSpec(source).path);
  const inputs = [fstabPath, flags.script, ...images].filter((path) => path !== undefined);
  return { options, script: scriptOf(flags), inputs };
}

function scriptOf({ c, script }: MachineFlags): Script | undefined {
  if (script === undefined) return c && readScript(c.join('\n'), '-c');
  const path = script === '-' ? '/dev/stdin' : script;
  return readScript(readAtMost(path, MAX_SCRIPT_BYTES), path);
}

function settings(
  flag: string,
  texts: readonly string[] = [],
  pattern: RegExp,
  form: string,
): Record<string, string> {
  const found = new Map<string, string>();
  for (const text of texts) {
    const match = pattern.exec(text);
    if (!match) throw new InputError(`${flag} ${text}: use ${form}`);
    const [, name, value] = match;
    if ((found.get(name) ?? value) !== value) throw new InputError(`${flag} names ${name} twice`);
    found.set(name, value);
  }
  return Object.fromEntries(found);
}

export function seedOf(text: string): number {
  if (/^-?\d+$/.test(text) && Number.isSafeInteger(Number(text))) return Number(text);
  throw new InputError(`--seed ${text}: use a whole number below 2^53`);
}

function delayOf(text: string): number {
  if (/^(\d+\.?\d*|\.\d+)s?$/.test(text)) return parseFloat(text);
  throw new InputError(`--syncer-delay ${text}: use a number of seconds`);
}

function sizeOf(text: string): number {
  const bytes = parseByteCount(text);
  if (bytes === undefined) throw new InputError(`--cache ${text}: use a size like 8m`);
  return bytes;
}
