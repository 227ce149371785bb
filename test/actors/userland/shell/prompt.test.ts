/** What the shell does for a person: slices, Ctrl-C, questions, single-user mode and /etc/fstab. */
import { boot, checkImage, makeImage, type System } from 'bgfsck';
import { readBytes } from '../../../../ufs/medium';
import { crashed, damaged, DATA } from '../../../support/crashed';
import { Operator, ROOT } from '../operator';

function every(steps: number): () => boolean {
  let count = 0;
  return () => ++count % steps === 0;
}

function interrupting(system: System, text: string): string {
  const before = system.console.length;
  const script = system.shell.start(text);
  expect(script.advance(every(20))).toBe(false);
  script.interrupt();
  script.advance();
  return system.console.slice(before);
}

describe('a script in slices', () => {
  test('runs exactly as it does in one piece', () => {
    const text =
      'workload churn /a --ops 40 & workload churn /b --ops 20 --seed 2; wait; crash; boot; waitfsck';
    const [whole, sliced] = [boot(), boot()];
    whole.shell.run(text);
    const script = sliced.shell.start(text);
    let slices = 1;
    while (!script.advance(every(3))) slices++;
    expect(slices).toBeGreaterThan(20);
    expect([sliced.console, sliced.micros, sliced.messagesSent]).toEqual([
      whole.console,
      whole.micros,
      whole.messagesSent,
    ]);
  });

  test.each([
    'workload churn /w --ops 1000000',
    'dd if=/dev/zero of=/dev/null',
    'cat /dev/zero | wc',
    'sleep 9d',
    'iostat -w 1 > /dev/null',
  ])('Ctrl-C ends `%s` and the rest of its line, and nothing else', (command) => {
    const system = boot();
    system.shell.run('sleep 30d &');
    expect(interrupting(system, `${command} || echo no; echo no`)).toBe('');
    system.shell.run('echo $?; jobs; halt');
    expect(system.console).toMatch(/\n130\n\[1\] \+ Running sleep 30d\n/);
    expect(system.shell.failed).toBe(false);
    expect(checkImage(system.disks[ROOT]).clean).toBe(true);
  });

  test('Ctrl-C ends a wait, and not what was waited for', () => {
    const system = crashed().boot();
    interrupting(system, 'sleep 9d & waitfsck');
    expect(system.checking).toBe(true);
    interrupting(system, 'wait');
    expect(system.shell.hasRunningJobs).toBe(true);
  });

  test('a power cut between slices ends the command', () => {
    const system = boot();
    const script = system.shell.start('sleep 9d; boot; echo back');
    script.advance(every(5));
    system.crash();
    expect(script.advance()).toBe(true);
    expect(system.console).toMatch(/back\n$/);
  });
});

test('crash says what was lost and boot how long it took, but only when that is wanted', () => {
  const sh = new Operator();
  expect(sh.run('crash; boot').error).toBe('');
  sh.system.shell.describesPower = true;
  expect(sh.run('sync; echo x > /gone; crash; boot').error).toMatch(
    /^crash: power cut at .*; 4 unwritten buffers \(\d+ KB\) lost.*\ncrash: .* never got the new name "gone" and 4 other updates\nboot: multiuser after [\d.]+ ms; a background check/,
  );
  expect(sh.run('sync; crash').error).toMatch(/the cache held nothing unwritten\n$/);
});

describe('single-user mode', () => {
  function stopped(answer: boolean | undefined) {
    const system = damaged(crashed('')).boot();
    const asked: { question: string; above: string }[] = [];
    system.shell.terminal = {
      ask(question) {
        asked.push({ question, above: system.console });
        return answer;
      },
    };
    return { system, asked };
  }

  test('says how to get out; fsck asks, and exit then goes on to multiuser', () => {
    const { system, asked } = stopped(true);
    expect(system.console).toMatch(/run `fsck -y`.*`exit` goes on to multiuser\.\n$/);
    expect(system.shell.prompt).toBe('(single-user) / # ');
    system.shell.run('fsck /data; exit; echo $?');
    expect(asked[0].above).toMatch(/BAD.*\n$/s);
    expect(system.console).toContain(`${asked[0].question}? yes`);
    expect([system.state, system.shell.ended]).toEqual(['multiuser', false]);
    expect(system.fs.existsSync('/data/.snap')).toBe(true);
  });

  test('exit stops there again if the answers were no', () => {
    const { system } = stopped(false);
    system.shell.run('fsck /data; exit');
    expect(system.state).toBe('singleUser');
    expect(checkImage(system.disks[DATA]).clean).toBe(false);
  });

  test('Ctrl-C at a question ends fsck and its line', () => {
    const { system, asked } = stopped(undefined);
    system.shell.run('fsck /data; exit');
    expect(asked).toHaveLength(1);
    expect(system.console.match(/ABORTING BOOT/g)).toHaveLength(1);
  });

  test.each(['fsck /data & wait', 'fsck /data | cat', 'fsck /data < /dev/null', 'fsck -n /data'])(
    '`%s` asks nothing',
    (script) => {
      const { system, asked } = stopped(true);
      system.shell.run(script);
      expect(asked).toEqual([]);
    },
  );

  test("a script's exit still ends the script", () => {
    const system = damaged(crashed('')).boot();
    system.shell.run('fsck -y; exit');
    expect([system.state, system.shell.ended]).toEqual(['singleUser', true]);
  });
});

describe('/etc/fstab', () => {
  const LINE = `${ROOT} / ufs rw 1 1`;

  test('can be read and edited without a byte of the disk changing, and is in no listing', () => {
    const image = makeImage('8m', '-U');
    const sh = new Operator({ fstab: `${ROOT} / ufs ro 1 1`, disks: { [ROOT]: image } });
    expect(sh.out('cat /etc/fstab; ls -A /')).toBe(`${ROOT} / ufs ro 1 1\n.snap\n`);
    sh.out(`echo '${LINE}' > /etc/fstab; halt`);
    const [before, after] = [image, sh.system.disks[ROOT]].map((disk) =>
      Buffer.from(readBytes(disk, 0, disk.sizeBytes)),
    );
    expect(after.equals(before)).toBe(true);
    sh.out('boot; mkdir /writable');
    expect(sh.system.fs.existsSync('/etc/fstab')).toBe(false);
  });

  test('a new line gets a new volume at the next boot, in a fork too', () => {
    const sh = new Operator();
    sh.out(`mkdir /home /etc; sync; echo '${DATA} /home ufs rw 2 2' >> /etc/fstab`);
    expect(sh.out('mount; ls /etc')).not.toMatch(/home|fstab/);
    expect(sh.system.fork().boot().volumes).toHaveLength(2);
    expect(sh.out('crash; boot; mount')).toContain(`${DATA} on /home`);
    expect(Object.keys(sh.system.disks)).toEqual([ROOT, DATA]);
  });

  test('a bad line stops the boot, where it can be corrected', () => {
    const sh = new Operator();
    sh.system.shell.terminal = { ask: () => false };
    expect(sh.run('cp /etc/fstab /good; echo bad >> /etc/fstab; reboot').out).toContain(
      '/etc/fstab: line 2, field 2',
    );
    expect(sh.system.state).toBe('singleUser');
    sh.run('cp /good /etc/fstab; exit');
    expect([sh.system.state, sh.system.fstab]).toEqual(['multiuser', `${LINE}\n`]);
  });

  test("a volume's own file of that name is an ordinary file, as a person is told", () => {
    const sh = new Operator();
    expect(sh.run('mkdir /etc; echo mine > /etc/fstab; ls /etc; cat /etc/fstab')).toMatchObject({
      out: 'fstab\nmine\n',
      error: '',
    });
    sh.system.shell.terminal = { ask: () => false };
    expect(sh.run('echo more >> /etc/fstab').error).toContain('The boot reads /dev/fstab');
    expect(sh.out('cat /dev/fstab')).toBe(`${LINE}\n`);
  });
});
