// Three processes write while a fourth takes a snapshot. The trace shows how long they were held up.
import { boot, fileCalls, ofType } from 'bgfsck';

const system = boot();
system.trace.pipe(ofType('transition')).subscribe(({ machine, state, time }) => {
  console.log(`${time / 1e6} s: ${machine} is ${state}`);
});

const writers = ['a', 'b', 'c'].map((name) =>
  system.spawn(function* (sys, { scheduler }) {
    const fs = fileCalls(sys);
    for (let line = 0; line < 200; line++) {
      yield* fs.appendFile(`/${name}.log`, `line ${line}\n`);
      yield* scheduler.sleep(10_000);
    }
    return (yield* fs.stat(`/${name}.log`)).size;
  }),
);
system.advance(0.5);
system.run((sys) => sys.snapshot({ path: '/.snap/now' }));
console.log(`bytes written: ${writers.map((writer) => system.wait(writer)).join(', ')}`);
