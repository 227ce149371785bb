/** How many crashed machines a second can be forked, booted, checked in the background and halted. */
import { checkImage, churn, createSystem, type System } from '../../boot';

const CRASHES = 300;

/** The machine as it would be found after a crash at each of a workload's first writes. */
function crashStates(disk: string, operations: number): System[] {
  const states: System[] = [];
  const system = createSystem({
    disks: { '/dev/ada0p2': disk },
    watcher: {
      queued: () => undefined,
      completed: () => {
        if (states.length < CRASHES) states.push(system.fork());
      },
    },
  });
  const until = (): boolean => states.length === CRASHES;
  system.boot();
  for (let seed = 1; !until(); seed++) {
    system.run(churn('/w', { operations, seed, until }));
    system.shell.run('rm -r /w; sync');
  }
  return states;
}

for (const disk of ['new:4m:-U', 'new:64m:-U']) {
  const states = crashStates(disk, 50);
  const [start, usageBefore] = [performance.now(), process.cpuUsage()];
  const recovered = states.map((state) => {
    const system = state.fork().boot();
    system.waitForChecks();
    system.halt();
    return system.disks['/dev/ada0p2'];
  });
  const rate = Math.round(states.length / ((performance.now() - start) / 1000));
  const { user, system } = process.cpuUsage(usageBefore);
  const cost = `${((user + system) / 1000 / states.length).toFixed(1)} ms of processor each`;
  const clean = recovered.filter((image) => checkImage(image).clean).length;
  console.log(
    `${disk}: ${rate} boots with recovery a second, ${cost}; ${clean} of ${states.length} clean`,
  );
  if (clean < states.length) process.exitCode = 1;
}
