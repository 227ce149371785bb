import { OpenFlag, type SystemCalls } from '../../../messages/system-calls';
import type { Task } from '../../../messages/bus/task';
import { FileFlag, FileType } from '../../../ufs/inode';
import { encodeText } from '../../../ufs/names';
import { readText, writeFile } from '../../support/programs';
import { as, fails, scenario, STRANGER, USER } from './scenario';

const { O_APPEND, O_RDONLY, O_TRUNC, O_WRONLY } = OpenFlag;
const path = '/home/file';
const data = encodeText('more');

/** A directory that anyone may write, with a file of `USER`'s in it. */
function* home(sys: SystemCalls, fileMode = 0o644, directoryMode = 0o777): Task {
  yield* sys.mkdir({ path: '/home', mode: 0 });
  yield* sys.chmod({ path: '/home', mode: directoryMode });
  yield* writeFile(sys, path, 'text');
  yield* sys.chown({ path, uid: USER, gid: USER });
  yield* sys.chmod({ path, mode: fileMode });
}

function* permissionsOf(sys: SystemCalls, file = path): Task<number> {
  return (yield* sys.lstat({ path: file })).mode & 0o7777;
}

scenario('a new file has its maker, its directory’s group, and the umask', function* (sys, kernel) {
  yield* home(sys);
  yield* sys.chown({ path: '/home', gid: 77 });
  expect(yield* sys.umask({ mask: 0o027 })).toBe(0o022);
  yield* as(kernel, USER, (user) => writeFile(user, '/home/new'));
  expect(yield* sys.stat({ path: '/home/new' })).toMatchObject({
    uid: USER,
    gid: 77,
    mode: FileType.regular | 0o640,
  });
});

scenario('only the closest class of the mode counts, and none for root', function* (sys, kernel) {
  yield* home(sys, 0o004);
  yield* fails(
    'EACCES',
    as(kernel, USER, (user) => readText(user, path)),
  );
  expect(yield* as(kernel, STRANGER, (user) => readText(user, path))).toBe('text');
  yield* sys.chown({ path, gid: STRANGER });
  yield* fails(
    'EACCES',
    as(kernel, STRANGER, (user) => readText(user, path)),
  );
  yield* writeFile(sys, path);
});

scenario(
  'searching, listing and changing a directory are separate rights',
  function* (sys, kernel) {
    yield* home(sys, 0o644, 0o111);
    yield* as(kernel, USER, function* (user) {
      yield* writeFile(user, path);
      yield* fails('EACCES', user.readdir({ path: '/home' }));
      yield* fails('EACCES', user.unlink({ path }));
      yield* fails('EACCES', writeFile(user, '/home/new'));
    });
    yield* sys.chmod({ path: '/home', mode: 0o666 });
    yield* fails(
      'EACCES',
      as(kernel, USER, (user) => user.stat({ path })),
    );
  },
);

scenario('in a sticky directory, only its owner takes a file’s name', function* (sys, kernel) {
  yield* home(sys, 0o666, 0o1777);
  yield* as(kernel, STRANGER, function* (user) {
    yield* writeFile(user, '/home/mine');
    yield* fails('EPERM', user.unlink({ path }));
    yield* fails('EPERM', user.rename({ path, target: '/home/taken' }));
    yield* fails('EPERM', user.rename({ path: '/home/mine', target: path }));
  });
  yield* as(kernel, USER, (user) => user.unlink({ path }));
});

scenario('a user’s write or truncate clears set-ID bits; root’s does not', function* (sys, kernel) {
  yield* home(sys, 0o6777);
  yield* writeFile(sys, path, 'by root');
  expect(yield* permissionsOf(sys)).toBe(0o6777);
  yield* as(kernel, STRANGER, function* (user) {
    yield* user.write({ fd: yield* user.open({ path, flags: O_WRONLY }), data });
  });
  expect(yield* permissionsOf(sys)).toBe(0o777);
  yield* sys.chmod({ path, mode: 0o6777 });
  yield* as(kernel, STRANGER, (user) => user.truncate({ path, size: 1 }));
  expect(yield* permissionsOf(sys)).toBe(0o777);
});

scenario('an owner cannot give a file away, or claim another group', function* (sys, kernel) {
  yield* home(sys);
  yield* sys.chown({ path, gid: 77 });
  yield* fails(
    'EPERM',
    as(kernel, STRANGER, (user) => user.chmod({ path, mode: 0o777 })),
  );
  yield* as(kernel, USER, function* (user) {
    yield* fails('EPERM', user.chown({ path, uid: STRANGER }));
    yield* fails('EPERM', user.chown({ path, gid: STRANGER }));
    yield* fails('EPERM', user.chmod({ path, mode: 0o2755 }));
    yield* fails('EFTYPE', user.chmod({ path, mode: 0o1755 }));
    yield* user.chmod({ path, mode: 0o4755 });
    yield* user.chown({ path, gid: USER });
    expect(yield* permissionsOf(user)).toBe(0o755);
  });
});

scenario('anyone who may write a file may touch it, but not backdate it', function* (sys, kernel) {
  yield* home(sys, 0o666);
  const mtime = { seconds: 5, nanoseconds: 0 };
  yield* as(kernel, STRANGER, function* (user) {
    yield* user.utimes({ path, atime: 'now', mtime: 'now' });
    yield* fails('EPERM', user.utimes({ path, mtime }));
  });
  yield* as(kernel, USER, (user) => user.utimes({ path, mtime }));
  expect(yield* sys.stat({ path })).toMatchObject({ mtime, birthtime: mtime });
});

scenario('an immutable file refuses every change, even from root', function* (sys) {
  yield* home(sys);
  yield* sys.chflags({ path, flags: FileFlag.SF_IMMUTABLE });
  yield* fails('EPERM', sys.open({ path, flags: O_WRONLY | O_APPEND }));
  yield* fails('EPERM', sys.truncate({ path, size: 0 }));
  yield* fails('EPERM', sys.chmod({ path, mode: 0 }));
  yield* fails('EPERM', sys.link({ path: '/other', existing: path }));
  yield* fails('EPERM', sys.rename({ path, target: '/other' }));
  yield* fails('EPERM', sys.unlink({ path }));
  yield* sys.chflags({ path, flags: 0 });
  yield* sys.unlink({ path });
});

scenario('an append-only file only grows, and such a directory only gains', function* (sys) {
  yield* home(sys);
  yield* sys.chflags({ path, flags: FileFlag.UF_APPEND });
  yield* fails('EPERM', sys.open({ path, flags: O_WRONLY }));
  yield* fails('EPERM', sys.open({ path, flags: O_WRONLY | O_APPEND | O_TRUNC }));
  const fd = yield* sys.open({ path, flags: O_WRONLY | O_APPEND });
  yield* fails('EPERM', sys.pwrite({ fd, offset: 0, data }));
  yield* fails('EPERM', sys.ftruncate({ fd, size: 0 }));
  yield* sys.write({ fd, data });
  expect(yield* readText(sys, path)).toBe('textmore');

  yield* sys.chflags({ path: '/home', flags: FileFlag.SF_APPEND });
  yield* writeFile(sys, '/home/new');
  yield* fails('EPERM', sys.unlink({ path: '/home/new' }));
});

scenario('system flags are root’s, and lock the owner’s too', function* (sys, kernel) {
  yield* home(sys);
  const chflags = (flags: number) => as(kernel, USER, (user) => user.chflags({ path, flags }));
  yield* chflags(FileFlag.UF_IMMUTABLE);
  yield* fails('EPERM', chflags(FileFlag.SF_ARCHIVED));
  yield* sys.chflags({ path, flags: FileFlag.SF_NOUNLINK });
  yield* fails('EPERM', chflags(FileFlag.SF_NOUNLINK | FileFlag.UF_NODUMP));
  yield* fails('EPERM', sys.chflags({ path, flags: FileFlag.SF_SNAPSHOT }));
});

scenario(
  'above security level 0, root can set a system flag but not clear it',
  function* (sys, kernel) {
    yield* home(sys);
    yield* sys.setSecureLevel({ level: 1 });
    yield* sys.chflags({ path, flags: FileFlag.SF_APPEND });
    yield* fails(
      'EPERM',
      as(kernel, 0, (child) => child.chflags({ path, flags: 0 })),
    );
    yield* fails('EPERM', sys.setSecureLevel({ level: 0 }));
  },
);

scenario('administration and repair are for root alone', function* (sys, kernel) {
  yield* home(sys);
  const file = yield* sys.getfh({ path });
  const directory = yield* sys.getfh({ path: '/home' });
  const { device } = file;
  const place = { parent: directory, name: 'file' };
  yield* as(kernel, USER, function* (user) {
    const calls = [
      user.setCredentials({ uid: 0, gids: [0] }),
      user.mknod({ path: '/home/disk', mode: FileType.blockDevice, deviceNumber: 1 }),
      user.getfh({ path }),
      user.fhopen({ file, flags: O_RDONLY }),
      user.mount({ device, path: '/', options: { readOnly: true }, update: true }),
      user.unmount({ path: '/' }),
      user.snapshot({ path: '/home/snapshot' }),
      user.openSnapshot({ device }),
      user.mdAttach({ path }),
      user.quotactl({ path, command: 'on' }),
      user.extattrctl({ path, enabled: false }),
      user.setVolumeFlags({ device, set: 4 }),
      user.adjustBlockCount({ file, delta: 8 }),
      user.adjustLinkCount({ file, delta: -1 }),
      user.freeInodes({ device, first: file.inode, count: 1 }),
      user.freeFragments({ device, address: 800, count: 1 }),
      user.adjustGroupSummary({ device, group: 0, directories: 1 }),
      user.setParent({ directory, expected: 2, parent: directory }),
      user.removeExtraName({ directory, extra: place, kept: place }),
      user.nameOrphan({ directory, ...place, links: 2 }),
      user.removeStrayName({ directory, ...place }),
      user.trimAttributes({ file }),
      user.allocateLastBlock({ file }),
      user.emptyOrphan({ directory }),
      user.setSecureLevel({ level: 1 }),
    ];
    for (const call of calls) yield* fails('EPERM', call);
    yield* fails('EACCES', user.open({ path: device, flags: O_RDONLY }));
  });
});
