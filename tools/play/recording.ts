/** A recording comes from a link, which anybody may have written or cut short. */
import type { Action, Recording } from './protocol';

type Test = (value: unknown) => boolean;

const isText: Test = (value) => typeof value === 'string';
const isBoolean: Test = (value) => typeof value === 'boolean';
const isCount: Test = (value) => Number.isSafeInteger(value) && (value as number) >= 0;
const isListOf =
  (test: Test): Test =>
  (value) =>
    Array.isArray(value) && value.every(test);
const isTable: Test = (value) =>
  typeof value === 'object' && value !== null && Object.values(value).every(isText);

/** It has these fields and no others. */
function isShaped(value: unknown, fields: Record<string, Test>): boolean {
  const record = Object(value) as Record<string, unknown>;
  const names = Object.keys(fields);
  return (
    Object.keys(record).length === names.length && names.every((name) => fields[name](record[name]))
  );
}

const ACTION_FIELDS: Record<Action['kind'], Record<string, Test>> = {
  line: { text: isText },
  complete: { text: isText },
  answer: { isYes: (value) => value === null || isBoolean(value) },
  interrupt: {},
  cut: {},
  kill: { actor: isText },
};
/** No other action can be taken in the middle of a beat. */
const WITHIN_BEAT: readonly string[] = ['answer', 'cut', 'kill'];

const isInput: Test = (value) =>
  Object.entries(ACTION_FIELDS).some(([kind, fields]) =>
    (WITHIN_BEAT.includes(kind) ? ['beat', 'seq'] : ['beat']).some((moment) =>
      isShaped(value, { kind: (given) => given === kind, [moment]: isCount, ...fields }),
    ),
  );

/** What the names in it mean is for `System` to judge, as it does for the command line. */
const isSetup: Test = (value) =>
  isShaped(value, {
    fstab: isText,
    disks: isTable,
    seed: Number.isSafeInteger,
    rc: isTable,
    brokenRules: isListOf(isText),
    faults: isListOf(isText),
  });

export function isRecording(value: unknown): value is Recording {
  return isShaped(value, {
    setup: isSetup,
    inputs: isListOf(isInput),
    seq: isCount,
    isPaused: isBoolean,
  });
}
