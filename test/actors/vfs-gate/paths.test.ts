import { OpenFlag } from '../../../messages/system-calls';
import { ROOT_INODE } from '../../../ufs/inode';
import { namesIn, readText, writeFile } from '../../support/programs';
import { fails, scenario } from './scenario';

const { O_CREAT, O_EXCL, O_NOFOLLOW, O_RDONLY } = OpenFlag;
const mode = 0o755;

scenario('a name may have 255 bytes, however few characters that is', function* (sys) {
  yield* writeFile(sys, 'n'.repeat(255));
  yield* writeFile(sys, '☃'.repeat(85));
  yield* fails('ENAMETOOLONG', writeFile(sys, 'n'.repeat(256)));
  yield* fails('ENAMETOOLONG', writeFile(sys, `${'☃'.repeat(85)}n`));
});

scenario('a path may have 1023 bytes, with its symbolic links expanded', function* (sys) {
  yield* sys.stat({ path: `${'./'.repeat(511)}.` });
  yield* fails('ENAMETOOLONG', sys.stat({ path: './'.repeat(512) }));
  yield* sys.symlink({ path: 'long', target: `${'./'.repeat(511)}.` });
  yield* sys.stat({ path: 'long' });
  yield* fails('ENAMETOOLONG', sys.stat({ path: 'long/.' }));
});

scenario('an empty path names nothing, and none holds a NUL', function* (sys) {
  yield* fails('ENOENT', sys.stat({ path: '' }));
  yield* fails('EINVAL', writeFile(sys, 'a\0b'));
});

scenario('a name need not be UTF-8, and its bytes decide which file it is', function* (sys) {
  yield* writeFile(sys, 'caf\udce9', 'latin');
  yield* writeFile(sys, 'caf\udcc3\udca9', 'spelled as bytes');
  expect(yield* namesIn(sys, '/')).toEqual(['.snap', 'café', 'caf\udce9']);
  expect(yield* readText(sys, 'café')).toBe('spelled as bytes');
});

scenario('32 symbolic links are followed, and no more', function* (sys) {
  yield* writeFile(sys, '0', 'end');
  for (let link = 1; link <= 33; link++) {
    yield* sys.symlink({ path: `${link}`, target: `${link - 1}` });
  }
  expect(yield* readText(sys, '32')).toBe('end');
  yield* fails('ELOOP', sys.stat({ path: '33' }));
});

scenario('O_CREAT makes the target of a dangling link, unless told not to follow', function* (sys) {
  yield* sys.symlink({ path: 'link', target: '/target' });
  yield* fails('EEXIST', sys.open({ path: 'link', flags: O_CREAT | O_EXCL }));
  yield* fails('EMLINK', sys.open({ path: 'link', flags: O_CREAT | O_NOFOLLOW }));
  yield* writeFile(sys, 'link', 'through');
  expect(yield* readText(sys, 'target')).toBe('through');
});

scenario('a path that ends in a slash can only name a directory', function* (sys) {
  yield* writeFile(sys, 'file');
  yield* fails('ENOTDIR', sys.stat({ path: 'file/' }));
  yield* fails('ENOENT', writeFile(sys, 'new/'));
  yield* sys.mkdir({ path: 'new//', mode });
  yield* sys.symlink({ path: 'link', target: 'new' });
  expect(yield* sys.lstat({ path: 'link/' })).toEqual(yield* sys.stat({ path: 'new' }));
});

scenario('`..` is the real parent, not the one that the path came by', function* (sys) {
  yield* sys.mkdir({ path: '/a', mode });
  yield* sys.mkdir({ path: '/a/b', mode });
  yield* sys.symlink({ path: '/short', target: 'a/b' });
  yield* sys.chdir({ path: '/short/..' });
  expect(yield* sys.getcwd({})).toBe('/a');
  expect((yield* sys.stat({ path: '../../..' })).file.inode).toBe(ROOT_INODE);
});

scenario('a working directory follows a rename, and is useless once removed', function* (sys) {
  yield* sys.mkdir({ path: '/a', mode });
  yield* sys.chdir({ path: '/a' });
  yield* sys.rename({ path: '/a', target: '/b' });
  expect(yield* sys.getcwd({})).toBe('/b');
  yield* sys.rmdir({ path: '/b' });
  yield* fails('ENOENT', writeFile(sys, 'file'));
  yield* fails('ENOENT', sys.getcwd({}));
});

scenario('a relative path may start at a descriptor', function* (sys) {
  yield* sys.mkdir({ path: '/a', mode });
  const at = yield* sys.open({ path: '/a', flags: O_RDONLY });
  const file = yield* sys.open({ path: 'file', at, flags: O_CREAT });
  expect(yield* namesIn(sys, '/a')).toEqual(['file']);
  yield* sys.link({ existing: 'file', existingAt: at, path: 'link' });
  yield* sys.rename({ path: 'link', target: 'moved', targetAt: at });
  expect(yield* namesIn(sys, '/a')).toEqual(['file', 'moved']);
  yield* fails('ENOTDIR', sys.stat({ path: 'x', at: file }));
  yield* fails('EBADF', sys.stat({ path: 'x', at: 99 }));
});
