/** FreeBSD trusts the usage in the quota files, so it must be that of the volume. */
import type { Program } from '../../../messages/bus/process';
import type { ByteSource } from '../../../ufs/medium';
import { VolumeReader } from '../../../ufs/reader';
import { TestMachine } from '../../support/kernel';
import { sharedImage, testWith } from '../../support/outside';
import { readFile, writeFile } from '../../support/programs';
import { MEBIBYTE } from '../../support/volumes';
import { as, fails, scenario, STRANGER, USER } from './scenario';

const path = '/';
const SMALL = { sizeBytes: 2 * MEBIBYTE, newfs: '-b 4096 -f 512' };
const BOTH = { userQuota: true, groupQuota: true };

/** The 64-bit fields of each id's record, as the platters have them. */
function recordsOn(machine: TestMachine, name: string): number[][] {
  const other = new TestMachine({ store: machine.store().fork(), mount: { readOnly: true } });
  const bytes = Buffer.from(other.run((sys) => readFile(sys, name)));
  return Array.from({ length: bytes.length / 64 - 1 }, (_, id) =>
    Array.from({ length: 8 }, (_, field) =>
      Number(bytes.readBigInt64BE(64 * (id + 1) + 8 * field)),
    ),
  );
}

/** Sectors and inodes by id, from a walk of the tree. */
function heldOn(disk: ByteSource, owner: 'uid' | 'gid'): Record<number, number[]> {
  const reader = new VolumeReader(disk);
  const inodes = [reader.lookup('/')!, ...[...reader.walk()].map(({ inode }) => inode)];
  const held: Record<number, number[]> = {};
  for (const inode of new Map(inodes.map((one) => [one.number, one])).values()) {
    const [sectors, count] = held[inode[owner]] ?? [0, 0];
    held[inode[owner]] = [sectors + inode.sectors, count + 1];
  }
  return held;
}

function expectCurrent(machine: TestMachine): void {
  for (const [name, owner] of [
    ['/quota.user', 'uid'],
    ['/quota.group', 'gid'],
  ] as const) {
    const recorded = recordsOn(machine, name).flatMap((fields, id) =>
      fields[2] + fields[5] > 0 ? [[id, [fields[2], fields[5]]]] : [],
    );
    expect(Object.fromEntries(recorded)).toEqual(heldOn(machine.store(), owner));
  }
}

const SAVES: Record<string, Program> = {
  sync: (sys) => sys.sync({}),
  unmount: (sys) => sys.unmount({ path }),
  'going read-only': (sys) =>
    sys.mount({ device: '/dev/ada0', path, options: { readOnly: true }, update: true }),
};

test.each(Object.keys(SAVES))(
  "%s saves everyone's usage, without what was just removed",
  (name) => {
    const machine = new TestMachine({ ...SMALL, mount: BOTH });
    machine.run(function* (sys) {
      for (const id of [7, 8, 300]) {
        yield* writeFile(sys, `/${id}`, new Uint8Array(100 * id));
        yield* sys.chown({ path: `/${id}`, uid: id, gid: id + 1 });
      }
      yield* sys.sync({});
      yield* sys.unlink({ path: '/7' });
      yield* sys.chown({ path: '/300', gid: 9 });
    });
    machine.run(SAVES[name]);
    expectCurrent(machine);
  },
);

scenario(
  "a group's quota limits all who make files in that group",
  function* (sys, kernel) {
    const group = { path, kind: 'group', uid: 50 } as const;
    const limits = { sectors: 64, inodes: 3 };
    yield* sys.mkdir({ path: '/shared', mode: 0o755 });
    yield* sys.chmod({ path: '/shared', mode: 0o777 });
    yield* sys.chown({ path: '/shared', gid: 50 });
    yield* sys.quotactl({ ...group, command: 'set', limits });
    yield* as(kernel, USER, (user) => writeFile(user, '/shared/a', new Uint8Array(20_000)));
    yield* as(kernel, STRANGER, function* (user) {
      yield* fails('EDQUOT', writeFile(user, '/shared/b', new Uint8Array(20_000)));
      yield* fails('EDQUOT', writeFile(user, '/shared/c'));
      yield* fails('EPERM', user.quotactl({ ...group, command: 'get' }));
    });
    yield* fails('EINVAL', sys.quotactl({ path, command: 'get', uid: USER }));
    yield* sys.quotactl({ ...group, command: 'off' });
    yield* as(kernel, STRANGER, (user) => writeFile(user, '/shared/c'));
  },
  { ...SMALL, mount: { groupQuota: true } },
);

testWith(
  'shared',
  "FreeBSD's files keep their limits, and passing a soft one starts its grace",
  () => {
    const store = sharedImage('quota', 'freebsd-kernel');
    const machine = new TestMachine({ store, mount: { userQuota: true } });
    const limits = () =>
      recordsOn(machine, '/quota.user').map(([a, b, , c, d]) => [a, b, c, d].join());
    const before = limits();
    machine.run(function* (sys, kernel) {
      yield* sys.unlink({ path: '/home/a' });
      yield* as(kernel, 1002, (user) => writeFile(user, '/home/c', 'second of two'));
    });
    machine.halt();
    expectCurrent(machine);
    expect(limits()).toEqual(before);
    const graceSeconds = recordsOn(machine, '/quota.user')[1002][7] - machine.bus.clock.seconds;
    expect(graceSeconds / 86_400).toBeCloseTo(7, 1);
  },
);
