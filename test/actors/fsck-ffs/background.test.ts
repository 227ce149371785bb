/** fsck_ffs as a process: -F, -B, and a foreground check through a raw device. */
import type { DiskStore } from '../../../actors/disk-driver/store';
import { checkVolume } from '../../../actors/fsck-ffs/check-volume';
import { totalFragments } from '../../../actors/fsck-ffs/survey/fragment-map';
import type { FsckFfsOptions } from '../../../messages/fsck-ffs';
import type { Program } from '../../../messages/bus/process';
import { GroupField } from '../../../ufs/cylinder-group';
import { groupMapAddress } from '../../../ufs/geometry';
import { DIRECT_POINTERS, emptyInode, emptyStorage } from '../../../ufs/inode';
import { findSuperblock } from '../../../ufs/probe';
import { VolumeFlag } from '../../../ufs/superblock';
import { ROOT_DEVICE as device, TestMachine } from '../../support/kernel';
import { errorOf, writeFile } from '../../support/programs';
import { repairVolume } from '../../support/repair-volume';
import { digest } from '../../support/volumes';
import { expectClean, pathsOn, sample, Vandal } from './volumes';

const background =
  (options: FsckFfsOptions = {}): Program<number> =>
  (_, kernel) =>
    kernel.connect('fsck-ffs').checkInBackground({ device, options });
const foreground =
  (options: FsckFfsOptions): Program<number> =>
  (_, kernel) =>
    kernel.connect('fsck-ffs').check({ device, options });
const canDefer: Program<number> = (_, kernel) => kernel.connect('fsck-ffs').canDefer({ device });

/** What a crash under soft updates can leave. */
const LEFTOVERS: Record<string, (vandal: Vandal) => unknown> = {
  'a zeroed inode that kept its blocks': (v) =>
    v.unname('/', 'big').editInode('/big', (inode) => Object.assign(inode, emptyInode())),
  'a zeroed directory': (v) =>
    v.unname('/', 'empty').editInode('/empty', (inode) => Object.assign(inode, emptyInode())),
  'an inode marked in use before it was initialised': (v) =>
    v.editGroup(0, (group) => group.markInode(v.fs.inodesPerGroup - 1, true, true)),
  'link counts too high': (v) => v.addLinks('/link', 1).addLinks('/a', 2),
  'a wrong block count': (v) => v.editInode('/big', (inode) => (inode.sectors += 64)),
  'stale counts': (v) =>
    v.editGroup(1, (group) =>
      [GroupField.directories, GroupField.freeBlocks].forEach((field) => group.add(field, 3)),
    ),
  'an orphaned subtree that shares a file with the rest': (v) => v.unname('/', 'a'),
  'an orphan with no links': (v) => v.unname('/', 'big').addLinks('/big', -1),
  'an orphaned directory with no links and no size': (v) =>
    v
      .unname('/', 'empty')
      .editInode('/empty', (inode) => Object.assign(inode, emptyStorage(), { links: 0 })),
  'an orphan whose `..` names a free inode': (v) =>
    v.unname('/', 'a').editInode('/a', (inode) => Object.assign(inode, emptyInode())),
  'a size past the last block': (v) =>
    v.editInode('/big', (inode) => (inode.size += 3 * v.fs.blockBytes)),
  'a size past a missing indirect block': (v) =>
    v.editInode('/big', (inode) => (inode.pointers[DIRECT_POINTERS] = 0)),
  'a directory with two names': (v) =>
    v.name('/empty', 'b', '/a/b').addLinks('/a/b', 1).addLinks('/empty', 1),
  'a directory with two names in one parent': (v) => v.name('/a', 'b2', '/a/b').addLinks('/a/b', 1),
  'an old `..`': (v) => v.name('/a/b', '..', '/empty').addLinks('/empty', 1),
  'a move into a directory that never got its name': (v) =>
    v
      .name('/empty', 'b', '/a/b')
      .name('/a/b', '..', '/empty')
      .addLinks('/a/b', 1)
      .addLinks('/empty', 1)
      .unname('/', 'empty'),
  'a torn cylinder group': (v) =>
    v.edit(
      groupMapAddress(v.fs, 1) * v.fs.fragmentBytes + GroupField.hash,
      1,
      (bytes) => bytes[0]++,
    ),
};

function crashed(...leftovers: string[]): DiskStore {
  const vandal = new Vandal(sample());
  for (const name of leftovers) LEFTOVERS[name](vandal);
  return vandal.dirty();
}

const MANY = [
  'an orphaned subtree that shares a file with the rest',
  'a zeroed inode that kept its blocks',
  'a directory with two names in one parent',
  'a zeroed directory',
];

describe('one background check', () => {
  test.each(Object.keys(LEFTOVERS))('mends %s, as a preen would', (name) => {
    const store = crashed(name);
    const { findings } = checkVolume(store);
    expect(findings).not.toEqual([]);
    expect(findings.filter(({ severity }) => severity === 'worse')).toEqual([]);
    const preened = store.fork();
    expect(repairVolume(preened, { preen: true }).status).toBe(0);
    expectClean(preened);

    const machine = new TestMachine({ store });
    expect([canDefer, background(), canDefer].map((program) => machine.run(program))).toEqual([
      0, 0, 7,
    ]);
    machine.halt();
    expectClean(store);
    expect(pathsOn(store)).toEqual(pathsOn(preened));
  });

  test('says what it reclaimed, and announces its passes', () => {
    const store = crashed(...MANY);
    const lost = totalFragments(checkVolume(store).lostFragments);
    const machine = new TestMachine({ store, trace: true });
    machine.run(background());
    machine.halt();
    const { files, usedFragments, freeFragments } = expectClean(store);
    expect(machine.console).toContain(
      `${device}: Reclaimed: 4 directories, 3 files, ${lost} fragments\n`,
    );
    expect(machine.console).toContain(
      `${device}: ${files} files, ${usedFragments} used, ${freeFragments} free`,
    );
    expect(machine.events.filter(({ type }) => type === 'fsck_ffs.pass')).toMatchObject(
      [1, 2, 3, 4, 5].map((pass) => ({ pass, background: true })),
    );
  });

  test('leaves nothing worse if the power fails at any of its writes', () => {
    for (let writes = 1, reached = true; reached; writes++) {
      const machine = new TestMachine({ store: crashed(...MANY, 'link counts too high') });
      ({ reached } = machine.crashAfter(writes, background()));
      const { findings } = checkVolume(machine.store());
      expect(findings.filter(({ severity }) => severity === 'worse')).toEqual([]);
      machine.boot();
      expect(machine.run(background())).toBe(0);
      machine.halt();
      expect(machine.check()).toEqual([]);
    }
  });

  test('waits for another of the same volume, and then has nothing to do', () => {
    const machine = new TestMachine({ store: crashed(...MANY) });
    expect(machine.runAll([background(), background()])).toEqual([0, 0]);
    expect(machine.console).toContain('FILE SYSTEM CLEAN; SKIPPING CHECKS');
    machine.halt();
    expectClean(machine.store());
  });

  test('changes nothing under -n', () => {
    const machine = new TestMachine({ store: crashed(...MANY) });
    const before = machine.check();
    expect(machine.run(background({ answer: 'no' }))).toBe(0);
    machine.halt();
    expect(checkVolume(machine.store()).markedClean).toBe(false);
    expect(machine.check().filter((line) => line.includes('UNREF'))).toEqual(
      before.filter((line) => line.includes('UNREF')),
    );
  });
});

describe('a background check gives way to the foreground', () => {
  test.each([false, true])(
    'at anything worse, having mended nothing (downgrade: %s)',
    (downgrade) => {
      const store = new Vandal(crashed('an orphan with no links')).addLinks('/link', -1).store;
      const machine = new TestMachine({ store });
      expect(machine.run(background({ downgrade }))).toBe(8);
      expect(machine.console).toContain('UNEXPECTED SOFT UPDATE INCONSISTENCY; RUN fsck MANUALLY.');
      expect(machine.run((sys) => errorOf(writeFile(sys, '/new')))).toBe(
        downgrade ? 'EROFS' : 'ok',
      );
      machine.halt();
      expect(machine.run(canDefer)).toBe(4);
      expect(checkVolume(store).findings.map(({ kind }) => kind)).toContain('unreferenced');
    },
  );

  test('if there is no room for its snapshot', () => {
    const machine = new TestMachine({ store: crashed('link counts too high') });
    machine.run((sys) => errorOf(writeFile(sys, '/filler', new Uint8Array(2 ** 22).fill(1))));
    expect(machine.run(background())).toBe(8);
    expect(machine.console).toMatch(/CANNOT CREATE SNAPSHOT: .*space.*, CANNOT RUN IN BACKGROUND/);
    machine.halt();
    expect(findSuperblock(machine.store()).flags & VolumeFlag.needsFsck).not.toBe(0);
    expect(machine.run(foreground({ preen: true }))).toBe(0);
    expectClean(machine.store());
  });

  test.each([
    ['NOT MOUNTED', 8, { mount: false }],
    ['MOUNTED READ-ONLY', 8, { mount: { readOnly: true } }],
    ['NOT USING SOFT UPDATES', 5, { mode: 'synchronous' }],
  ] as const)('on a volume that is %s', (reason, status, options) => {
    const machine = new TestMachine(options);
    expect(machine.run(background({ force: true }))).toBe(status);
    expect(machine.console).toContain(`${reason}, CANNOT RUN IN BACKGROUND`);
  });
});

describe('a foreground check of a device', () => {
  test('makes the same repairs as that of an image, and takes simulated time', () => {
    const image = crashed(...MANY);
    const machine = new TestMachine({ store: image.fork(), mount: false });
    expect(machine.run(foreground({ preen: true }))).toBe(0);
    expect(machine.console).toBe(
      `${repairVolume(image, { preen: true, device }).lines.join('\n')}\n`,
    );
    expect(digest(machine.store())).toBe(digest(image));
    expect(machine.kernel.clock.micros).toBeGreaterThan(50_000);
  });

  test('mends a volume that is mounted read-only, which can then be mounted for writing', () => {
    const machine = new TestMachine({ store: crashed(...MANY), mount: { readOnly: true } });
    expect(machine.run(foreground({ preen: true }))).toBe(0);
    machine.run((sys) => sys.mount({ device, path: '/', options: {}, update: true }));
    machine.run((sys) => writeFile(sys, '/new', 'text'));
    machine.halt();
    expectClean(machine.store());
  });

  test('only looks at a volume that is mounted for writing', () => {
    const machine = new TestMachine({ store: crashed(...MANY) });
    expect(machine.run(foreground({ answer: 'yes' }))).toBe(8);
    expect(machine.console).toMatch(/NO WRITE ACCESS[^]*RECONNECT\? no/);
  });
});
