import * as fs from 'node:fs';
import { join } from 'node:path';
import { describeWith } from '../../support/outside';
import { type Child, until, Workplace } from './mounted';

describeWith('fuse', 'boot --mount', () => {
  let place: Workplace;
  let machine: Child;
  let commands = 0;

  /** Types a line at the machine's shell, and gives what the console then says. */
  async function type(line: string, answer = `done ${++commands}`): Promise<string> {
    machine.output = '';
    machine.process.stdin.write(`${line}\n${answer.startsWith('done') ? `echo ${answer}\n` : ''}`);
    await machine.says(answer);
    return machine.output.replace(`${answer}\n`, '');
  }

  beforeEach(async () => {
    place = new Workplace();
    place.sh("printf '/dev/ada0 / ufs rw 1 1\\n/dev/ada1 /data ufs rw 2 2\\n' > fstab");
    machine = place.bgfsck('boot fstab --mount mnt --trace trace.jsonl');
    await type('true');
  });
  afterEach(() => place.tidy());

  test('the shell and the host see each other’s changes at once, and the trace names programs', async () => {
    expect(place.sh('/bin/echo host > mnt/data/f; cat mnt/data/f; ls mnt/g')).toMatch(
      /^host\n.*No such/,
    );
    expect(await type('cat /data/f; echo same > /data/f; echo new > /g')).toBe('host\n');
    expect(place.sh('cat mnt/data/f mnt/g; stat -c %i mnt mnt/data | uniq | wc -l')).toBe(
      'same\nnew\n2\n',
    );
    machine.process.stdin.end();
    expect(await machine.status).toBe(0);
    expect(place.isMounted).toBe(false);
    const trace = fs.readFileSync(join(place.cwd, 'trace.jsonl'), 'utf8').trim().split('\n');
    const events = trace.map((line) => JSON.parse(line));
    const { from } = events.find(({ type }) => type === 'pwrite');
    const start = events.find(
      ({ type, pid }) => type === 'process.started' && from === `process:${pid}`,
    );
    expect(start.name).toBe('echo');
  });

  test('after a crash open files give EIO, and after a boot the tree is what survived', async () => {
    place.sh('cd mnt; echo saved > kept; sync kept .; echo unsaved >> kept; echo x > lost');
    const fd = fs.openSync(join(place.mountPoint, 'kept'), 'r');
    const read = () => fs.readSync(fd, Buffer.alloc(100), 0, 100, 0);
    try {
      expect(read()).toBe(14);
      machine.process.stdin.write('crash\n');
      await until('the crash', () => place.sh('ls mnt').includes('Input/output error'));
      expect(read).toThrow('EIO');
      await type('boot');
      expect(place.sh('ls mnt; cat mnt/kept')).toBe('data\nkept\nsaved\n');
      expect(read).toThrow('EIO');
    } finally {
      fs.closeSync(fd);
    }
  });

  test('the shell refuses to import its own mount, and a signal leaves no mount behind', async () => {
    place.sh('ln -s mnt/data door');
    expect(await type('import door/ /copy')).toMatch("this machine's own mount");
    await machine.stop('SIGINT');
    await until('the unmount', () => !place.isMounted);
  });
});
