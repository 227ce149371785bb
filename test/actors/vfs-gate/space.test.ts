import type { Program } from '../../../messages/bus/process';
import type { SystemCalls } from '../../../messages/system-calls';
import type { Task } from '../../../messages/bus/task';
import { MODES, TestMachine } from '../../support/kernel';
import { errorOf, readText, writeFile } from '../../support/programs';
import { MEBIBYTE } from '../../support/volumes';
import { as, fails, scenario, STRANGER, USER } from './scenario';

const path = '/';
const SMALL = { sizeBytes: 2 * MEBIBYTE, newfs: '-b 4096 -f 512' };
const limits = { sectors: 64, inodes: 3 };

function* limitUser(sys: SystemCalls): Task {
  yield* sys.chmod({ path, mode: 0o777 });
  yield* sys.quotactl({ path, command: 'on' });
  yield* sys.quotactl({ path, command: 'set', uid: USER, limits });
}

describe.each(MODES)('a full volume (%s)', (mode) => {
  const reserve: Program = function* (sys, kernel) {
    const tooMuch = new Uint8Array(SMALL.sizeBytes);
    yield* sys.chmod({ path, mode: 0o777 });
    yield* fails(
      'ENOSPC',
      as(kernel, USER, (user) => writeFile(user, '/users', tooMuch)),
    );
    const { freeFragments, availableFragments, totalFragments } = yield* sys.statfs({ path });
    expect(availableFragments).toBeGreaterThanOrEqual(0);
    expect(freeFragments / totalFragments).toBeCloseTo(0.08, 1);
    yield* fails('ENOSPC', writeFile(sys, '/roots', tooMuch));
    expect((yield* sys.statfs({ path })).freeFragments).toBeLessThan(24);
  };
  scenario('keeps its last 8% for root', reserve, { ...SMALL, mode });

  const reuse: Program = function* (sys) {
    const { availableFragments, fragmentBytes } = yield* sys.statfs({ path });
    for (let turn = 0; turn < 4; turn++) {
      yield* writeFile(sys, '/most', new Uint8Array(availableFragments * fragmentBytes));
      yield* sys.unlink({ path: '/most' });
    }
  };
  scenario('has room again as soon as a file is removed', reuse, { ...SMALL, mode });

  const inodes: Program = function* (sys) {
    const { freeInodes } = yield* sys.statfs({ path });
    for (let file = 0; file < freeInodes; file++) yield* writeFile(sys, `/${file}`);
    yield* fails('ENOSPC', sys.mkdir({ path: '/more', mode: 0 }));
    yield* sys.unlink({ path: '/0' });
    yield* sys.mkdir({ path: '/more', mode: 0 });
  };
  scenario('gives out every inode, and then no more', inodes, { ...SMALL, mode });
});

scenario(
  'a quota limits one user’s blocks and files',
  function* (sys, kernel) {
    yield* limitUser(sys);
    yield* as(kernel, USER, function* (user) {
      yield* fails('EDQUOT', writeFile(user, '/a', new Uint8Array(40_000)));
      yield* writeFile(user, '/b');
      yield* writeFile(user, '/c');
      yield* fails('EDQUOT', writeFile(user, '/d'));
      const quota = yield* user.quotactl({ path, command: 'get', uid: USER });
      expect(quota).toEqual({ uid: USER, limits, used: limits });
      yield* fails('EPERM', user.quotactl({ path, command: 'get', uid: STRANGER }));
      yield* user.unlink({ path: '/a' });
      yield* user.sync({});
      yield* writeFile(user, '/d', new Uint8Array(30_000));
    });
    yield* as(kernel, STRANGER, (user) => writeFile(user, '/e', new Uint8Array(40_000)));
    yield* sys.quotactl({ path, command: 'off' });
    yield* as(kernel, USER, (user) => writeFile(user, '/f', new Uint8Array(40_000)));
  },
  SMALL,
);

test('limits are kept in quota.user, and hold again at a mount with userquota', () => {
  const machine = new TestMachine(SMALL);
  machine.run(limitUser);
  machine.halt();
  const overfill: Program<string> = (_, kernel) =>
    errorOf(as(kernel, USER, (user) => writeFile(user, '/a', new Uint8Array(40_000))));
  machine.boot({ userQuota: true });
  expect(machine.run(overfill)).toBe('EDQUOT');
  machine.halt();
  machine.boot();
  expect(machine.run(overfill)).toBe('ok');
});

scenario('a quota.user in some other format is left alone', function* (sys) {
  yield* writeFile(sys, '/quota.user', 'my notes');
  yield* fails('EFTYPE', sys.quotactl({ path, command: 'on' }));
  expect(yield* readText(sys, '/quota.user')).toBe('my notes');
});
