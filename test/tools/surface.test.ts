/** What users' programs and scripts rely on. A name may be added here, but not changed or removed. */
import * as api from 'bgfsck';
import { bgfsck, type Outcome } from '../support/cli';

test('the package exports these names', () => {
  // prettier-ignore
  expect(Object.keys(api).sort()).toEqual([
    'DISK_MODELS', 'DeadlockError', 'FAULTS', 'FileError', 'InputError', 'OpenFlag', 'PanicError', 'PowerCutError', 'RULES',
    'SUITES', 'SystemError', 'andrew', 'boot', 'checkImage', 'churn', 'createSystem',
    'explore', 'fileCalls', 'makeImage', 'mergeShards', 'ofType', 'postmark', 'releasePath', 'saveImage', 'statecharts',
  ]);
});

const helps = new Map<string, Outcome>();
function helpOf(command: string): Outcome {
  if (!helps.has(command)) helps.set(command, bgfsck([command, '--help']));
  return helps.get(command) as Outcome;
}

const FLAGS: Record<string, string> = {
  demo: '--report --trace -h',
  paper: '--size --json --charts --seed --disk-model -h',
  trace: '--actor --type --why --format -h',
  explore:
    '--disk -c --script --seed --rc --break --fault --kill-at --syncer-delay --disk-model --cache --setup ' +
    '--suite --run --prepare --check --timeout --model --recover --jobs --shard --merge --limit --breadth --state --keep-going --save --json --report -h',
  boot:
    '--disk -c --script --seed --rc --break --fault --kill-at --syncer-delay --disk-model --cache --crash-at --no-reboot --save ' +
    '--in-place --mount --trace --report -h',
};

test.each(Object.keys(FLAGS))('bgfsck %s has these flags', (command) => {
  const flags = helpOf(command).stdout.match(/(?<=^ {2})--?[\w-]+/gm);
  expect(flags?.join(' ')).toBe(FLAGS[command]);
});

test('every command has help with an example', () => {
  const commands = bgfsck(['--help']).stdout.match(/(?<=^ {2})(?!bgfsck)\w+/gm) ?? [];
  expect(commands).toEqual(
    expect.arrayContaining(['demo', 'boot', 'fsck_ffs', 'newfs', 'tunefs', 'dumpfs']),
  );
  for (const command of commands) {
    expect(helpOf(command)).toEqual({
      status: 0,
      stdout: expect.stringMatching(new RegExp(`Examples?:.*bgfsck ${command}`, 's')),
      stderr: '',
    });
  }
});
