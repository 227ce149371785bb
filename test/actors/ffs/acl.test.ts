/** FreeBSD obeys a file's ACL, so none may be left that grants more than the mode says. */
import type { DiskStore } from '../../../actors/disk-driver/store';
import { OpenFlag } from '../../../messages/system-calls';
import { AttributeSpace } from '../../../ufs/extended-attributes';
import { TestMachine } from '../../support/kernel';
import { sharedImage, testWith } from '../../support/outside';
import { writeFile } from '../../support/programs';
import { MEBIBYTE } from '../../support/volumes';

const space = AttributeSpace.system;
const path = '/f';
const POSIX = 'posix1e.acl_access';

/** The tag and the permissions of each entry. */
function entriesOf(acl: Uint8Array): number[][] {
  const bytes = Buffer.from(acl);
  return Array.from({ length: bytes.readInt32LE(0) }, (_, n) => [
    bytes.readInt32LE(4 + 12 * n),
    bytes.readUInt16LE(12 + 12 * n),
  ]);
}

function withNfs4Acl(): TestMachine {
  const machine = new TestMachine({ sizeBytes: 2 * MEBIBYTE, newfs: '-b 4096 -f 512' });
  machine.run(function* (sys) {
    yield* writeFile(sys, path, 'secret');
    yield* sys.extattrSet({ path, space, name: 'nfs4.acl', value: new Uint8Array(4088) });
    yield* sys.extattrSet({ path, space, name: 'note', value: new Uint8Array(3) });
    yield* sys.sync({});
  });
  return machine;
}

const stateOf = (machine: TestMachine) =>
  machine.run(function* (sys) {
    const { mode } = yield* sys.stat({ path });
    return `${(mode & 0o777).toString(8)} ${(yield* sys.extattrList({ path, space })).join()}`;
  });

test('chmod takes an NFSv4 ACL away even if the mode stays, and chown leaves it', () => {
  const machine = withNfs4Acl();
  machine.run((sys) => sys.chown({ path, uid: 5, gid: 5 }));
  expect(stateOf(machine)).toBe('644 nfs4.acl,note');
  machine.run((sys) => sys.chmod({ path, mode: 0o644 }));
  expect(stateOf(machine)).toBe('644 note');
  machine.halt();
  expect(machine.check()).toEqual([]);
});

test('a crash leaves the old mode with the old ACL, or the new with the new', () => {
  const states: DiskStore[] = [];
  for (let writes = 1, reached = true; reached; writes++) {
    const machine = withNfs4Acl();
    ({ reached } = machine.crashAfter(writes, function* (sys, kernel) {
      const fd = yield* sys.open({ path, flags: OpenFlag.O_WRONLY | OpenFlag.O_APPEND });
      yield* sys.write({ fd, data: new Uint8Array(9000) });
      yield* sys.chmod({ path, mode: 0o600 });
      // The syncer writes inodes before data, with whatever is unsafe rolled back.
      yield* kernel.scheduler.sleep(60e6);
    }));
    states.push(machine.store());
  }
  const seen = states.map((store) => stateOf(new TestMachine({ store })));
  expect(new Set(seen)).toEqual(new Set(['644 nfs4.acl,note', '600 note']));
});

testWith('shared', "chmod sets the owner, mask and other of FreeBSD's POSIX.1e ACL", () => {
  const machine = new TestMachine({ store: sharedImage('acl-posix', 'freebsd-kernel') });
  const acl = () => entriesOf(machine.run((sys) => sys.extattrGet({ path, space, name: POSIX })));
  expect(acl().join(' ')).toBe('1,6 2,6 4,4 8,4 16,6 32,0');
  machine.run((sys) => sys.chmod({ path, mode: 0o401 }));
  expect(acl().join(' ')).toBe('1,4 2,6 4,4 8,4 16,0 32,1');
  machine.halt();
  expect(machine.check()).toEqual([]);
});

testWith('shared', 'the mount says that ACLs are not simulated, if the volume has them', () => {
  for (const name of ['acl-posix', 'acl-nfs4', 'quota']) {
    const { console } = new TestMachine({ store: sharedImage(name, 'freebsd-kernel') });
    expect(console.includes('ACLs are not simulated')).toBe(name !== 'quota');
  }
});
