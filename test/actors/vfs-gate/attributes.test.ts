import { AttributeSpace } from '../../../ufs/extended-attributes';
import { encodeText } from '../../../ufs/names';
import { MODES, TestMachine } from '../../support/kernel';
import { writeFile } from '../../support/programs';
import { as, fails, scenario, USER } from './scenario';

const path = '/file';
const user = { path, space: AttributeSpace.user };
const system = { path, space: AttributeSpace.system };
const value = encodeText('value');

test.each(MODES)('attributes are set, replaced, deleted and kept on the disk (%s)', (mode) => {
  const machine = new TestMachine({ mode });
  const large = new Uint8Array(40_000).fill(9);
  machine.run(function* (sys) {
    yield* writeFile(sys, path, 'contents');
    for (const name of ['a', 'b', 'c']) yield* sys.extattrSet({ ...user, name, value });
    yield* sys.extattrSet({ ...user, name: 'a', value: large });
    yield* sys.extattrDelete({ ...user, name: 'b' });
    yield* fails('ENOATTR', sys.extattrDelete({ ...user, name: 'b' }));
    yield* fails('ENOSPC', sys.extattrSet({ ...user, name: 'too much', value: large }));
  });
  machine.halt();
  expect(machine.check()).toEqual([]);
  machine.boot();
  machine.run(function* (sys) {
    expect((yield* sys.extattrList(user)).sort()).toEqual(['a', 'c']);
    expect(Buffer.compare(yield* sys.extattrGet({ ...user, name: 'a' }), large)).toBe(0);
    yield* sys.unlink({ path });
  });
  machine.halt();
  expect(machine.check()).toEqual([]);
});

scenario('user attributes follow the mode, and system ones are root’s', function* (sys, kernel) {
  yield* writeFile(sys, path);
  yield* sys.extattrSet({ ...system, name: 'secret', value });
  yield* as(kernel, USER, function* (stranger) {
    expect(yield* stranger.extattrList(user)).toEqual([]);
    yield* fails('EACCES', stranger.extattrSet({ ...user, name: 'a', value }));
    yield* fails('EPERM', stranger.extattrGet({ ...system, name: 'secret' }));
  });
});

scenario('extattrctl hides attributes without losing them', function* (sys) {
  yield* writeFile(sys, path);
  yield* sys.extattrSet({ ...user, name: 'a', value });
  yield* sys.extattrctl({ path, enabled: false });
  yield* fails('EOPNOTSUPP', sys.extattrList(user));
  yield* sys.extattrctl({ path, enabled: true });
  expect(yield* sys.extattrGet({ ...user, name: 'a' })).toEqual(value);
});

scenario(
  'UFS1 has no attributes',
  (sys) => fails('EOPNOTSUPP', sys.extattrSet({ ...user, path: '/', name: 'a', value })),
  { newfs: '-O1' },
);
