import { PassThrough } from 'node:stream';
import { setImmediate } from 'node:timers/promises';
import { boot } from 'bgfsck';
import { interact } from '../../../boot/host/terminal';

const [CONTROL_C, CONTROL_D, UP] = ['\x03', '\x04', '\x1b[A'];

/** Presses the keys one at a time, and then Ctrl-D. */
async function type(...keys: string[]) {
  const system = boot();
  const stdin = new PassThrough();
  const stderr = Object.assign(new PassThrough(), { isTTY: true });
  const session = interact(system.shell, { stdin, stderr } as never);
  for (const key of [...keys, CONTROL_D]) {
    stdin.write(key);
    await setImmediate();
  }
  await session;
  return { system, screen: String(stderr.read()) };
}

test('an open quote or a last backslash asks for another line', async () => {
  const { system, screen } = await type("echo 'a\r", "b' \\\r", '>/f\r');
  expect(system.fs.readFileSync('/f', 'utf8')).toBe('a\nb\n');
  expect(screen.match(/> /g)).toHaveLength(2);
});

test('Ctrl-C drops what has been typed, over several lines too', async () => {
  const { system } = await type("mkdir '/a\r", 'b', CONTROL_C, 'mkdir /c\r');
  expect(system.fs.readdirSync('/')).toEqual(['.snap', 'c']);
});

test('Tab completes a name, and Up brings back a line', async () => {
  const { system } = await type('echo a >/file\r', 'echo b >> /fi', '\t', '\r', UP, '\r');
  expect(system.fs.readFileSync('/file', 'utf8')).toBe('a\nb\nb\n');
});

test('a syntax error does not end the session, and the prompt shows the power', async () => {
  const { screen } = await type('(ls)\r', 'crash\r');
  expect(screen).toMatch(/sh: subshells and functions are not supported.*\(power off\) /s);
});
