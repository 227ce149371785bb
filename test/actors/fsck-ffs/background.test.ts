/** fsck_ffs as a process: -F, -B, and a foreground check through a raw device. */
import type { DiskStore } from '../../../actors/disk-driver/store';
import { checkVolume } from '../../../actors/fsck-ffs/check-volume';
import { totalFragments } from '../../../actors/fsck-ffs/survey/fragment-map';
import type { FsckFfsOptions } from '../../../messages/fsck-ffs';
import type { Program } from '../../../messages/bus/process';
import { GroupField } from '../../../ufs/cylinder-group';
import { encodeAttributes } from '../../../ufs/extended-attributes';
import { groupMapAddress } from '../../../ufs/geometry';
import { DIRECT_POINTERS, emptyInode, emptyStorage } from '../../../ufs/inode';
import { ROOT_DEVICE as device, TestMachine } from '../../support/kernel';
import { errorOf, writeFile } from '../../support/programs';
import { repairVolume } from '../../support/repair-volume';
import { digest, findingsOf } from '../../support/volumes';
import { expectClean, pathsOn, sample, TREE, Vandal } from './volumes';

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
  'an orphaned subtree that shares a file with the rest': (v) => v.renew(...TREE).unname('/', 'a'),
  'an orphaned subtree of old files': (v) => v.unname('/a', 'b'),
  'two orphaned subtrees of old files': (v) => v.unname('/', 'a').unname('/', 'many'),
  'attributes that end in a record of length zero': (v) => {
    const [address] = v.inode('/a/one').pointers;
    const area = encodeAttributes(v.fs, [{ space: 1, name: 'kept', value: Uint8Array.of(1) }]);
    v.edit(address * v.fs.fragmentBytes, 64, (bytes) => bytes.fill(0).set(area));
    v.editInode('/a/one', (inode) =>
      Object.assign(inode, {
        size: 0,
        pointers: inode.pointers.fill(0),
        attributeBytes: 64,
        attributePointers: [address, 0],
      }),
    );
  },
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

  test.each<[string, (vandal: Vandal) => unknown]>([
    [
      'a name for a directory of size 0',
      (v) => v.editInode('/empty', (inode) => Object.assign(inode, emptyStorage(), { links: 0 })),
    ],
    ['a name for the root', (v) => v.name('/a', 'root', '/').addLinks('/', 1)],
  ])("mends %s, as FreeBSD's preen does", (_name, leave) => {
    const vandal = new Vandal(sample());
    leave(vandal);
    const store = vandal.dirty();
    const machine = new TestMachine({ store });
    expect(machine.run(background())).toBe(0);
    machine.halt();
    expectClean(store);
  });

  test('leaves nothing worse if the power fails while it reconnects a tree', () => {
    for (let writes = 1, reached = true; reached; writes++) {
      const machine = new TestMachine({ store: crashed('an orphaned subtree of old files') });
      ({ reached } = machine.crashAfter(writes, background()));
      expect(findingsOf(machine.store(), 'worse')).toEqual([]);
      machine.boot();
      expect(machine.run(background())).toBe(0);
      machine.halt();
      expect(machine.check()).toEqual([]);
      expect(pathsOn(machine.store()).join()).toMatch(/lost\+found\/#\d+\/c\/deep/);
    }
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
    expect(machine.run(background({ downgrade: true }))).toBe(8);
    expect(machine.console).toMatch(/CANNOT CREATE SNAPSHOT: .*space.*, CANNOT RUN IN BACKGROUND/);
    expect(machine.console).not.toContain('DOWNGRADED');
    machine.halt();
    const store = machine.store().fork();
    expect(machine.run(canDefer)).toBe(4);
    expect(machine.run(foreground({ preen: true }))).toBe(0);
    expectClean(machine.store());

    const relieved = new TestMachine({ store });
    relieved.run((sys) => sys.unlink({ path: '/filler' }));
    relieved.run((sys) => sys.sync({}));
    expect(relieved.run(background())).toBe(0);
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
