/** Real programs on a real mount. BGFSCK_KILLS sets how often the server is killed under load. */
import * as fs from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { checkImage } from '../../../boot';
import { ImageFile } from '../../../boot/host/image-file';
import { Random } from '../../../messages/bus/random';
import { findSuperblock } from '../../../ufs/probe';
import { VolumeReader } from '../../../ufs/reader';
import { VolumeFlag } from '../../../ufs/superblock';
import { compiled } from '../../support/cli';
import { describeWith, has, imageFileOf, referenceFsck, testWith } from '../../support/outside';
import { MEBIBYTE } from '../../support/volumes';
import { sampleVolume } from '../../ufs/salvage-volume';
import { changeInode, changeSuperblock, newVolume } from '../../ufs/volumes';
import { until, Workplace } from './mounted';

const KILLS = Number(process.env.BGFSCK_KILLS ?? 3);
const NOBODY = { uid: 65534, gid: 65534 };

describeWith('fuse', 'bgfsck mount', () => {
  let place: Workplace;
  let image: string;
  const put = (volume: Parameters<typeof imageFileOf>[0]) =>
    fs.renameSync(imageFileOf(volume), image);
  beforeEach(() => {
    place = new Workplace();
    image = join(place.cwd, 'disk.img');
    put(newVolume('-U', 128 * MEBIBYTE));
  });
  afterEach(() => place.tidy());

  function inImage<Result>(use: (file: ImageFile) => Result): Result {
    const file = ImageFile.open(image);
    try {
      return use(file);
    } finally {
      file.close();
    }
  }

  function expectUnmountedAndClean(): void {
    expect(place.isMounted).toBe(false);
    expect(inImage(findSuperblock).clean).toBe(true);
    expect(checkImage(image).findings).toEqual([]);
    if (has('referenceFsck')) expect(referenceFsck(image).complaints).toEqual([]);
  }

  testWith('programs', 'sqlite3, git, tar and cc work, and their files last', async () => {
    fs.writeFileSync(
      join(place.cwd, 'map.c'),
      `#include <fcntl.h>
       #include <string.h>
       #include <sys/mman.h>
       #include <unistd.h>
       int main(void) {
         int fd = open("mapped", O_RDWR | O_CREAT, 0644);
         if (ftruncate(fd, 6)) return 1;
         memcpy(mmap(0, 6, PROT_WRITE, MAP_SHARED, fd, 0), "pages\\n", 6);
       }`,
    );
    const server = await place.mount('-w disk.img');
    const fill = 'create table t (a); insert into t select value from generate_series(1, 5000)';
    expect(
      place.sh(`mkdir tree; cp -r ${__dirname}/../../../ufs/salvage map.c tree; ln -s map.c tree/link
        tar -cf - tree | tar -xf - -C mnt; cd mnt/tree
        git init -q 2>/dev/null; git add .; git -c user.name=a -c user.email=a@b commit -qm one; git gc -q
        cd ..; cc tree/map.c; ./a.out
        sqlite3 plain.db '${fill}'; sqlite3 wal.db 'pragma journal_mode = wal; ${fill}'`),
    ).toBe('wal\n');
    expect(await server.stop()).toBe(0);
    expectUnmountedAndClean();

    await place.mount('-w disk.img');
    expect(
      place.sh(`diff -r -x .git tree mnt/tree; cd mnt; cat mapped
        git -C tree fsck; git -C tree status --short
        for db in *.db; do sqlite3 $db 'pragma integrity_check; select sum(a) from t'; done`),
    ).toBe('pages\nok\n12502500\nok\n12502500\n');
  });

  test('links, renames, removed files, long paths, locks and times are as on a local disk', async () => {
    const script = (folder: string) =>
      place.sh(`mkdir ${folder}/w; cd ${folder}/w
        echo one > a; ln a b; mkdir -m 1750 d; mv a d/c; echo two >> b; rm b; mv d e; cat e/c
        echo old > f; exec 3<> f; echo new > g; mv g f; cat f /dev/fd/3; stat -L -c %h /dev/fd/3
        mkfifo p; mknod n c 4 300; ln -s e/c s; chown -h 7:8 s; truncate -s 5G e/c
        chmod 6755 f; chown 9 f; touch -d @86400.5 f; stat -c '%.9Y' f
        stat -c '%N %A %h %u:%g %t,%T' * e/c; stat -c %s e/c
        echo x > "$(printf 'b\\377d')"; ls -ab
        flock f flock -n f true || echo locked
        mkdir ../many; (cd ../many; seq 300 | xargs touch; ls | wc -l); rm -r ../many
        long=$(printf %0250d 0); deep=$long/$long/$long/$long/$long/$long/$long/$long
        mkdir -p $deep; echo deep > $deep/x; mv $deep/x $deep/y; cat $deep/y; rm -r $long
        [ $(($(date +%s) - $(stat -c %Y .))) -lt 5 ] && [ $(stat -c %Y .) -le $(date +%s) ]`);
    const server = await place.mount('-w disk.img');
    const expected = script('.');
    expect(expected).toMatch(/deep\n$/);
    expect(script('mnt')).toBe(expected);
    expect(place.sh("stat -f -c '%S %l' mnt; umount mnt")).toBe('4096 255\n');
    expect(await server.status).toBe(0);
    expectUnmountedAndClean();
  });

  test('without -w the image does not change', async () => {
    put(sampleVolume().store);
    const before = fs.readFileSync(image);
    const server = await place.mount('disk.img');
    expect(place.sh('wc -c < mnt/big; touch mnt/x')).toMatch(/^100000\n.*Read-only file system/);
    expect(await server.stop('SIGTERM')).toBe(0);
    expect(fs.readFileSync(image).equals(before)).toBe(true);
  });

  test('other users get in only if asked for, as themselves, and gain nothing by set-id bits or devices', async () => {
    const first = await place.mount('-w disk.img');
    place.sh(`cd mnt; mkdir -m 777 pub; echo x > secret; chmod 600 secret
      cp /usr/bin/id id; chmod 4711 id; mknod -m 666 null c 1 3`);
    expect(place.sh('ls mnt', NOBODY)).toMatch('Permission denied');
    await first.stop();
    await place.mount('-w --allow-other disk.img');
    const refused = (command: string) => `${command} 2>&1 | grep -c denied`;
    const script = `cd mnt; ./id -u; echo x > pub/mine; stat -c %u pub/mine
      ${['cat secret', 'cat null', 'touch new'].map(refused).join('; ')}`;
    expect(place.sh(script, NOBODY)).toBe('65534\n65534\n1\n1\n1\n');
  });

  test('Ctrl-C unmounts a folder that is in use, and the image is locked until then', async () => {
    const server = await place.mount('-w disk.img');
    const user = place.start('sh', ['-c', 'exec 3> mnt/open; echo kept >&3; echo ready; read x']);
    await user.says('ready');
    await place.bgfsck('fsck_ffs -y disk.img').says('locked by another run');
    expect(await server.stop()).toBe(0);
    expect(server.output).toMatch('the folder was in use');
    expectUnmountedAndClean();
    await place.bgfsck('cat disk.img open').says('kept');
  });

  test.each([
    [{ clean: false }, 'UNEXPECTED INCONSISTENCY'],
    [{ flags: VolumeFlag.gjournal }, 'gjournal'],
  ])('with -w, a damaged volume with %j is refused in one line', async (changes, reason) => {
    const { store, inodeOf } = sampleVolume();
    changeInode(store, inodeOf('/big').number, { pointers: [-1] });
    put(changeSuperblock(store, changes));
    const server = place.bgfsck('mount -w disk.img mnt');
    expect(await server.status).toBe(2);
    expect(server.output).toMatch(
      new RegExp(`^bgfsck: disk.img: cannot be mounted: .*${reason}.*\n$`),
    );
  });

  test('a mount whose server was killed gets the cure', async () => {
    await (await place.mount('disk.img')).stop('SIGKILL');
    const again = place.bgfsck('mount disk.img mnt');
    expect(await again.status).toBe(2);
    expect(place.sh(again.output.split('remove it with: ')[1])).toBe('');
    expect(place.isMounted).toBe(false);
  });

  test('the way of an ordinary user, through fusermount3, serves and unmounts', async () => {
    const program = `
      const { boot } = require(${JSON.stringify(compiled('boot/index'))});
      const { Mount } = require(${JSON.stringify(compiled('tools/fuse/index'))});
      Mount.start(boot(), ${JSON.stringify(place.mountPoint)}, { asUser: true, pace: 'host-date' }).then((mount) => {
        process.on('SIGINT', () => mount.unmount());
        console.log('mounted');
      });`;
    const server = place.start(process.execPath, ['-e', program]);
    await server.says('mounted');
    expect(place.sh('seq 500000 > a; cp a mnt/b; sync mnt/b; cmp a mnt/b; ls mnt')).toBe('b\n');
    expect(await server.stop()).toBe(0);
    expect(place.isMounted).toBe(false);
  });

  /** Prints each file's name once the file and its directory have been synced. */
  const LOAD = `
    const fs = require('fs'), folder = 'mnt/' + process.argv[1];
    const sync = (path) => { const fd = fs.openSync(path); fs.fsyncSync(fd); fs.closeSync(fd); };
    fs.mkdirSync(folder); sync('mnt');
    for (let n = 0; ; n++) {
      fs.mkdirSync(folder + '/d' + n);
      fs.writeFileSync(folder + '/d' + n + '/junk', Buffer.alloc(500000, n));
      fs.writeFileSync(folder + '/new', String(n).repeat(1 + n * 997 % 9000));
      sync(folder + '/new'); fs.renameSync(folder + '/new', folder + '/' + n); sync(folder);
      fs.writeSync(1, 'saved ' + n + '\\n');
      if (n > 1) fs.rmSync(folder + '/d' + (n - 2), { recursive: true });
    }`;

  test(
    `after each of ${KILLS} kills under load, synced files are there and a background check is enough`,
    async () => {
      const random = new Random(1);
      put(newVolume('-U', 1024 * MEBIBYTE));
      for (let round = 0; round < KILLS; round++) {
        const server = await place.mount('-w disk.img');
        expect(server.output.includes('checked in the background')).toBe(round > 0);
        const load = place.start(process.execPath, ['-e', LOAD, `r${round}`]);
        await load.says('saved 2');
        await setTimeout(random.below(500));
        await server.stop('SIGKILL');
        await load.status;
        expect(place.sh('umount -l mnt')).toBe('');
        expect(checkImage(image).findings.filter(({ severity }) => severity === 'worse')).toEqual(
          [],
        );
        inImage((file) => {
          const reader = new VolumeReader(file);
          for (const [, n] of load.output.matchAll(/^saved (\d+)$/gm)) {
            const text = Buffer.from(reader.contents(reader.lookup(`r${round}/${n}`)!)).toString();
            expect(text === n.repeat(1 + ((Number(n) * 997) % 9000))).toBe(true);
          }
        });
      }
      const server = await place.mount('-w disk.img');
      await until('the check ends by itself', () => / files, \d+ used/.test(server.output));
      expect(await server.stop()).toBe(0);
      expectUnmountedAndClean();
    },
    60_000 + KILLS * 20_000,
  );
});
