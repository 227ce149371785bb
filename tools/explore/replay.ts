/** Workloads as text: the script itself, and a command line that checks one of its states. */
import type { Script } from '../../boot';
import type { Job, Redirection, SimpleCommand } from '../../actors/userland/shell/parser';
import type { Word } from '../../actors/userland/shell/words';
import { decodeText } from '../../ufs/names';
import { quote, quoted } from '../../boot/host/quote';
import { DEFAULT_BREADTH } from './options';
import { isPlain, type Steps, type Workload } from './workload';

const JOINERS = { always: '', success: ' && ', failure: ' || ' } as const;

/** Undefined for a function. */
export function scriptText(steps: Steps): string | undefined {
  return typeof steps === 'function' ? undefined : jobsText(steps);
}

function jobsText(script: Script): string {
  const separated = script.map((job) => `${jobText(job)}${job.background ? ' & ' : '; '}`);
  return separated.join('').replace(/;? $/, '');
}

function jobText({ commands }: Job): string {
  return commands.map((command) => JOINERS[command.condition] + commandText(command)).join('');
}

function commandText({ words, redirections, pipedTo }: SimpleCommand): string {
  const text = [...words.map(wordText), ...redirections.map(redirectionText)].join(' ');
  return pipedTo ? `${text} | ${commandText(pipedTo)}` : text;
}

function redirectionText(redirection: Redirection): string {
  const { fd, operator } = redirection;
  const start = `${fd === Number(operator !== '<') ? '' : fd}${operator}`;
  return 'path' in redirection
    ? `${start} ${wordText(redirection.path)}`
    : `${start}${redirection.source}`;
}

function wordText(word: Word): string {
  let text = '';
  // Quoted pieces that touch share their quotes, or each replay would add more.
  let literal: string | undefined;
  const close = (): string => (literal === undefined ? '' : quoted(literal));
  for (const piece of word) {
    if (piece !== 'status' && piece.quoted) {
      literal = (literal ?? '') + piece.text;
    } else {
      text += close() + (piece === 'status' ? '$?' : piece.text);
      literal = undefined;
    }
  }
  return text + close();
}

/** Undefined if the workload has something that a command line cannot say. */
export function replayCommand(
  workload: Workload,
  state: number | undefined,
  recover: boolean,
): string | undefined {
  const { machine, setup, steps, breadth } = workload;
  const { fstab, fstabName, diskModel, cpu } = machine;
  if (!isPlain(workload) || cpu !== undefined || typeof diskModel === 'object') return undefined;
  const flag = (name: string, values: readonly (string | number | undefined)[] = []): string[] =>
    values.flatMap((value) => (value === undefined ? [] : [name, String(value)]));
  const words = [
    ...(fstab === undefined ? [] : [(fstabName ?? '/dev/stdin').replace(/^-/, './-')]),
    ...flag('--disk', settings(machine.disks)),
    ...flag('--rc', settings(machine.rc)),
    ...flag('--break', machine.brokenRules),
    ...flag('--fault', machine.faults),
    ...flag('--kill-at', machine.kills),
    ...flag('--disk-model', [diskModel]),
    ...flag('--seed', [machine.seed]),
    ...flag('--cache', [machine.cacheBytes]),
    ...flag('--syncer-delay', [machine.syncerDelaySeconds]),
    ...flag('--model', [workload.model]),
    ...flag('--breadth', breadth === DEFAULT_BREADTH ? [] : [breadth]),
    ...flag('--setup', setup.length > 0 ? [scriptText(setup)] : []),
    ...flag('-c', [scriptText(steps)]),
    ...(recover ? ['--recover'] : []),
    ...flag('--state', [state]),
  ];
  const command = `bgfsck explore ${words.map(quote).join(' ')}`;
  if (fstab === undefined || fstabName !== undefined) return command;
  return `printf %s ${quoted(typeof fstab === 'string' ? fstab : decodeText(fstab))} | ${command}`;
}

function settings(values: object = {}): string[] {
  return Object.entries(values)
    .filter(([, value]) => value !== undefined)
    .map(([name, value]) => `${name}=${String(value)}`);
}
