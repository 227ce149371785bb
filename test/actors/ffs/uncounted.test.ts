/** After a crash the mount reads a fixed amount, and yet no answer comes from the stale summary. */
import type { Program } from '../../../messages/bus/process';
import { findSuperblock } from '../../../ufs/probe';
import { backgroundCheck } from '../../recovery/ordeal';
import { ROOT_DEVICE, TestMachine } from '../../support/kernel';
import { errorOf, writeFile } from '../../support/programs';
import { MEBIBYTE } from '../../support/volumes';
import { as, USER } from '../vfs-gate/scenario';

const path = '/';
const SMALL = { sizeBytes: 2 * MEBIBYTE, newfs: '-b 4096 -f 512' };

/** The summary on the disk is from between the two programs. */
function crashedAfter(before: Program<unknown>, since: Program<unknown>): TestMachine {
  const machine = new TestMachine(SMALL);
  machine.run((sys) => sys.chmod({ path, mode: 0o777 }));
  machine.run(before);
  machine.halt();
  machine.boot();
  machine.run(since);
  machine.run((sys) => sys.sync({}));
  machine.boot();
  return machine;
}

const nothing: Program = function* () {};
const fill: Program<string> = (sys) =>
  errorOf(writeFile(sys, '/fill', new Uint8Array(SMALL.sizeBytes)));

test.each([
  ['plain', {}, false],
  ['with quotas', { userQuota: true, groupQuota: true }, false],
  ['with a snapshot', {}, true],
])(
  'a mount and a first write read no more of a volume 16 times the size: %s',
  (_, mount, hasSnapshot) => {
    const [small, large] = [32, 512].map((size) => {
      const machine = new TestMachine({
        sizeBytes: size * MEBIBYTE,
        newfs: '-b 8192 -f 1024',
        mount,
      });
      if (hasSnapshot) machine.run((sys) => sys.snapshot({ path: '/snapshot' }));
      machine.run((sys) => sys.sync({}));
      let reads = 0;
      machine.bus.trace.subscribe(({ type }) => (reads += Number(type === 'disk.read')));
      machine.boot();
      if (!hasSnapshot) machine.run((sys) => writeFile(sys, '/file', 'text'));
      return reads;
    });
    expect(large).toBeLessThanOrEqual(small + 1);
  },
);

test('statfs counts what is free, and getfsstat only if asked to wait', () => {
  for (const wait of [false, true]) {
    const machine = crashedAfter(nothing, fill);
    machine.run(function* (sys) {
      const [{ isEstimate, freeFragments }] = yield* sys.getfsstat({ wait });
      expect([isEstimate, freeFragments > 1000]).toEqual([!wait, !wait]);
      expect((yield* sys.statfs({ path })).freeFragments).toBeLessThan(24);
    });
  }
});

test('blocks and inodes that the summary calls taken can be had', () => {
  const machine = crashedAfter(
    function* (sys, kernel) {
      yield* sys.mkdir({ path: '/d', mode: 0o755 });
      yield* writeFile(sys, '/fill');
      for (let n = 0; (yield* errorOf(writeFile(sys, `/d/${n}`))) === 'ok'; n++);
      yield* fill(sys, kernel);
    },
    function* (sys) {
      yield* sys.unlink({ path: '/fill' });
    },
  );
  expect(machine.run((sys) => errorOf(writeFile(sys, '/new', new Uint8Array(MEBIBYTE))))).toBe(
    'ok',
  );
});

test('a user does not get the reserve because the summary calls the volume empty', () => {
  const machine = crashedAfter(nothing, (_, kernel) => as(kernel, USER, fill));
  const more: Program<string> = (sys) => errorOf(writeFile(sys, '/more', new Uint8Array(32_768)));
  expect(machine.run((_, kernel) => as(kernel, USER, more))).toBe('ENOSPC');
});

test.each([
  ['the check', backgroundCheck()],
  ['root alone', (sys) => sys.setVolumeFlags({ device: ROOT_DEVICE, clear: 1 })],
] as [string, Program<unknown>][])(
  'a volume that %s lets be clean has a true summary',
  (_, vouch) => {
    const machine = crashedAfter(nothing, (sys) =>
      writeFile(sys, '/file', new Uint8Array(MEBIBYTE)),
    );
    machine.run(vouch);
    machine.halt();
    expect(findSuperblock(machine.store()).clean).toBe(true);
    expect(machine.check()).toEqual([]);
  },
);
