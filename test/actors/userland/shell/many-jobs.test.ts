/** Work is counted here, and timed by `npm run bench many-jobs`. */
import { boot } from '../../../../boot';
import { Process } from '../../../../messages/bus/process';
import { Scheduler } from '../../../../messages/bus/scheduler';

function workFor(jobs: number) {
  const system = boot({ disks: { '/dev/ada0p2': 'new:64m:-U' }, cacheBytes: 2 ** 20 });
  const work = { looksAtProcesses: 0, wakings: 0, messages: -system.messagesSent };
  const finished = Object.getOwnPropertyDescriptor(Process.prototype, 'finished')!;
  const { wake } = Scheduler.prototype;
  Object.defineProperty(Process.prototype, 'finished', {
    get() {
      work.looksAtProcesses++;
      return finished.get!.call(this);
    },
  });
  Scheduler.prototype.wake = function (thread) {
    work.wakings++;
    wake.call(this, thread);
  };
  try {
    const script = Array.from({ length: jobs }, (_, job) => `echo x > /f${job} &`);
    system.shell.run(`${script.join(' ')} wait; sync`);
  } finally {
    Object.defineProperty(Process.prototype, 'finished', finished);
    Scheduler.prototype.wake = wake;
  }
  expect(system.fs.readdirSync('/').filter((name) => name.startsWith('f'))).toHaveLength(jobs);
  work.messages += system.messagesSent;
  return work;
}

test('four times the jobs take at most six times the work, with a small cache', () => {
  const [few, many] = [workFor(500), workFor(2000)];
  expect(many.messages / few.messages).toBeLessThan(6);
  expect(many.wakings / few.wakings).toBeLessThan(6);
  expect(many.looksAtProcesses / few.looksAtProcesses).toBeLessThan(6);
});
