import { Operator } from '../operator';

let sh: Operator;
beforeEach(() => {
  sh = new Operator();
  sh.out('mkdir -m 777 /d; cd /d; echo hello > f; mkdir sub');
});

test.each([
  ['create g 0666 : stat g type,mode,nlink,size,colour', '0 regular,0666,1,0,unknown'],
  ['-U 027 mkdir g 0777 : lstat g mode', '0 0750'],
  ['-u 65534 -g 65533,7 create g 0644 : chown g -1 7 : stat g uid,gid', '0 0 65534,7'],
  ['-u 65534 open f O_WRONLY : sync', 'EACCES'],
  ['open f O_RDWR : unlink f : fstat 0 nlink : pwrite 0 J 0 : pread 0 5 0', '0 0 0 0 Jello'],
  ['open f O_RDONLY : close 0 : fsync 0', '0 0 EBADF'],
  ['mknod g c 0644 1 2 : lstat g type,major,minor', '0 char,1,2'],
  ['mknod g w 0 0 0 : undelete g : undelete g', '0 0 ENOENT'],
  ['bind g : stat g type : connect g', '0 socket ECONNREFUSED'],
  ['chflags f SF_APPEND,UF_NODUMP : stat f flags : truncate f 0', '0 UF_NODUMP,SF_APPEND EPERM'],
  ['symlink f g : lchmod g 0700 : lstat g mode : stat g mode : readlink g', '0 0 0700 0644 f'],
  ['unlink NULL', 'EFAULT'],
  ['rename f DEADCODE', 'EFAULT'],
  ['truncate f -1', 'EINVAL'],
  ['pathconf . _PC_NAME_MAX', '255'],
  ['utimensat AT_FDCWD f 5 6 0 UTIME_OMIT 0 : stat f atime,atime_ns,mtime', '0 5,6,1013601600'],
  [
    'open sub O_RDONLY : renameat AT_FDCWD f 0 g : linkat 0 g AT_FDCWD h 0 : fstatat 0 g none nlink',
    '0 0 0 2',
  ],
  ['open . O_RDONLY : unlinkat 0 sub AT_REMOVEDIR : mkdirat BADFD g 0755', '0 0 EBADF'],
  [
    'open f O_WRONLY : posix_fallocate 0 2 9000 : stat f size,blocks : open f O_RDONLY : read 1 5',
    '0 0 9002,24 0 hello',
  ],
  ['open f O_RDWR : pageout 0 Y 0 : read 0 5 : revoke f : lseek 0 0 SEEK_END', '0 0 Yello 0 EBADF'],
  ['extattr_set_file f user a b : extattr_list_file f user : extattr_get_file f user a', '0 a b'],
  ['coredump : stat syscall.core type', 'syscall.core regular'],
])('syscall %s', (args, printed) => {
  const { out, error, failed } = sh.run(`syscall ${args}`);
  expect([out.trimEnd().split('\n').join(' '), error]).toEqual([printed, '']);
  expect(failed).toBe(/E[A-Z]+$/.test(printed));
});

test('a quota that is set stops a user', () => {
  sh.out('syscall quotactl / on : quotactl / set 9 0 1');
  expect(sh.run('syscall -u 9 create a 0644 : create b 0644').out).toBe('0\nEDQUOT\n');
});

test('a quota that is set stops a group, on a volume mounted with groupquota', () => {
  expect(sh.out('chgrp 8 /d; mount -u -o groupquota /; mount')).toContain('with quotas');
  sh.out('syscall quotactl / group set 8 0 2');
  expect(sh.run('syscall -u 9 create a 0644 : create b 0644').out).toBe('0\nEDQUOT\n');
  expect(sh.out('syscall quotactl / group get 8')).toMatch(/,0,2,2\n$/);
});

test('the calls before a usage error are made, as in pjdfstest', () => {
  expect(sh.run('syscall create g 0644 : mkdir h').out).toBe('0\n');
  expect(sh.lines('ls')).toEqual(['f', 'g', 'sub']);
});

test.each([
  ['fly : create g 0644', /'fly' is not supported/],
  ['mkdir h : create g 0644', /too few arguments: mkdir PATH MODE/],
  ['create g 0649', /0649: number expected/],
  ['open g O_CREAT,O_FAST 0644', /O_FAST: use one of/],
  ['write 0 text', /invalid descriptor 0/],
])('syscall %s is a usage error, and makes nothing', (args, message) => {
  expect(sh.error(`syscall ${args}`)).toMatch(message);
  expect(sh.lines('ls')).toEqual(['f', 'sub']);
});
