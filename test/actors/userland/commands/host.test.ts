import { createHash } from 'node:crypto';
import * as fs from 'node:fs';
import { basename, dirname } from 'node:path';
import { modeText } from '../../../../actors/userland/shell/format';
import { Random } from '../../../../messages/bus/random';
import { readBytes } from '../../../../ufs/medium';
import {
  describeWith,
  imageFileOf,
  linuxListings,
  scratchDirectory,
  sharedImage,
  sharedListing,
  testWith,
} from '../../../support/outside';
import { describeHostTree, hostFilesBelow, raw } from '../host-tree';
import { Operator, ROOT, TWO_VOLUMES, USR } from '../operator';

/** A tree with `count` ordinary files, and one of each awkward kind. */
function makeTree(count: number): string {
  const root = scratchDirectory();
  const random = new Random(1);
  for (let number = 0; number < count; number++) {
    const directory = `${root}/d${number % 7}/e${number % 11}`;
    if (number < 77) fs.mkdirSync(directory, { recursive: true });
    const size = random.below(number % 500 === 0 ? 900_000 : 3000);
    fs.writeFileSync(`${directory}/f${number}`, random.bytes(size), {
      mode: random.pick([0o644, 0o600, 0o755, 0o444]),
    });
  }
  // Some hosts take only UTF-8.
  const strange = process.platform === 'linux' ? ['caf\udce9'] : [];
  for (const name of ['two words', 'line\nbreak', '-rf', '日本語', 'x'.repeat(255), ...strange]) {
    fs.writeFileSync(raw(`${root}/${name}`), name);
  }
  fs.linkSync(`${root}/d0/e0/f0`, `${root}/d1/hard`);
  fs.symlinkSync('../nowhere', `${root}/dangling`);
  fs.symlinkSync(`${'./'.repeat(200)}d0`, `${root}/long`);
  const fd = fs.openSync(`${root}/sparse`, 'w');
  fs.writeSync(fd, 'middle', 1_000_000);
  fs.ftruncateSync(fd, 2_000_000);
  fs.closeSync(fd);
  fs.chmodSync(`${root}/-rf`, 0o4711);
  fs.chmodSync(`${root}/d2`, 0o1777);
  fs.utimesSync(`${root}/d3`, 1e9, 1e9);
  return root;
}

const IMPORTED_FILES = Number(process.env.BGFSCK_IMPORTED_FILES ?? 500);

testWith('linux', `Linux reads ${IMPORTED_FILES} imported files as they were on the host`, () => {
  const root = makeTree(IMPORTED_FILES);
  const sh = new Operator({ disks: { [ROOT]: 'new:256m:-U -n' } });
  sh.out(`import ${root} /; halt`);
  const [listing] = linuxListings([imageFileOf(sh.system.disks[ROOT])]);
  const expected = hostFilesBelow(root).map(({ path, status, sha256 }) =>
    [
      path,
      modeText(status),
      status.isDirectory() ? '' : status.nlink,
      Math.floor(status.mtimeMs / 1000),
      sha256,
    ].join(),
  );
  expect(expected.length).toBeGreaterThan(IMPORTED_FILES);
  expect(
    listing.map(({ path, mode, links, mtime, sha256 }) =>
      [path, mode, mode.startsWith('d') ? '' : links, mtime, sha256].join(),
    ),
  ).toEqual(expected);
});

test('a tree comes back from import and export as it was, holes and all, however often', () => {
  const [root, out] = [makeTree(40), `${scratchDirectory()}/new/folder`];
  const sh = new Operator();
  sh.out(`import ${root} /a/b; export /a/b ${out}; import ${root} /a/b; export /a/b ${out}`);
  expect(describeHostTree(out)).toEqual(describeHostTree(root));
  expect(Number(sh.out('stat -f %b /a/b/sparse'))).toBeLessThan(400);
  expect(fs.statSync(`${out}/sparse`).blocks).toBeLessThan(400);
  sh.expectSound();
});

test('two imports of one tree give the same bytes on the disk', () => {
  const root = makeTree(5);
  const [first, second] = [1, 2].map(() => {
    const sh = new Operator({ disks: { [ROOT]: 'new:8m:-U' } });
    sh.out(`import ${root} /t; halt`);
    return Buffer.from(readBytes(sh.system.disks[ROOT], 0, 8 * 2 ** 20));
  });
  expect(first.equals(second)).toBe(true);
});

test('one file goes inside a directory, or takes the name given', () => {
  const host = scratchDirectory();
  fs.writeFileSync(`${host}/f`, 'text');
  const sh = new Operator();
  sh.out(`import ${host}/f /; import ${host}/f /new/; import ${host}/f /g; export /g ${host}`);
  expect(sh.lines('find / -type f')).toEqual(['/f', '/g', '/new/f']);
  expect(fs.readFileSync(`${host}/g`, 'utf8')).toBe('text');
  expect(sh.error(`import ${host}/none /x`)).toBe(
    `import: ${host}/none: No such file or directory`,
  );
  expect(sh.error(`export /new ${host}/f`)).toBe(`export: ${host}/f: Not a directory`);
});

describe('export stays inside its folder', () => {
  let outside: string;
  let folder: string;
  let before: string[];
  beforeEach(() => {
    outside = scratchDirectory();
    folder = scratchDirectory();
    fs.writeFileSync(`${outside}/f`, 'precious');
    fs.mkdirSync(`${outside}/d`);
    before = describeHostTree(outside);
  });
  afterEach(() => expect(describeHostTree(outside)).toEqual(before));

  test('when an earlier export left links where there are now files', () => {
    const sh = new Operator();
    sh.out(`mkdir /t; cd /t; ln -s ${outside}/f f; ln -s ${outside}/d d; ln -s ${outside}/new n`);
    sh.out(`chmod -h 000 *; ln -P f g; export /t ${folder}`);
    sh.out(`rm *; mkdir d; echo x > f; echo x > n; echo x > d/x; export /t ${folder}`);
    expect(fs.readFileSync(`${folder}/d/x`, 'utf8')).toBe('x\n');
  });

  test('when a file in the folder is also a file outside it', () => {
    fs.linkSync(`${outside}/f`, `${folder}/f`);
    new Operator().out(`echo x > /f; export /f ${folder}`);
    expect(fs.readFileSync(`${folder}/f`, 'utf8')).toBe('x\n');
  });

  test.each(['../OUTSIDE/f', '..', 'link'])('when a damaged directory also holds %s', (form) => {
    const forged = form.replace('OUTSIDE', basename(outside));
    const plain = 'Q'.repeat(forged.length);
    const maker = new Operator({ disks: { [ROOT]: 'new:2m:-U' } });
    maker.out(`mkdir /t; cd /t; ln -s ${outside} link; mkdir ${plain}; echo x > ${plain}/f; halt`);
    const image = Buffer.from(readBytes(maker.system.disks[ROOT], 0, 2 * 2 ** 20));
    image.write(forged, image.indexOf(`${plain}\0`));

    const sh = new Operator({ disks: { [ROOT]: image } });
    expect(sh.error(`export /t ${folder}/out`)).toMatch(/^export: \/t.*Input\/output error/);
    expect(fs.readdirSync(folder)).toEqual(['out']);
  });
});

test("export does not replace the machine's own image, and leaves out a FIFO", () => {
  const maker = new Operator({ disks: { [ROOT]: 'new:8m:-U' } });
  maker.out('echo x > /disk.img; mkfifo /pipe; halt');
  const image = imageFileOf(maker.system.disks[ROOT]);
  const sh = new Operator({ disks: { [ROOT]: image } });
  expect(sh.error(`export / ${dirname(image)}`).split('\n')).toEqual([
    `export: ${fs.realpathSync(image)}: an input of this run; not replaced`,
    'export: /pipe: Fifo File left out',
  ]);
  expect(fs.statSync(image).size).toBe(8 * 2 ** 20);
  sh.system.close();
});

describeWith('shared', "FreeBSD's image", () => {
  test('is exported as Linux reads it, its 512 GiB file too', () => {
    const name = 'freebsd-little-endian';
    const out = scratchDirectory();
    new Operator({ fstab: TWO_VOLUMES, disks: { [USR]: sharedImage(name) } }).out(
      `export /usr ${out}`,
    );
    const listed = sharedListing(name);
    for (const { path, size, sha256 } of listed.filter(({ mode }) => mode.startsWith('-'))) {
      expect(fs.statSync(out + path).size).toBe(Number(size));
      if (Number(size) > 2 ** 24) fs.truncateSync(out + path, 0);
      else
        expect(
          createHash('sha256')
            .update(fs.readFileSync(out + path))
            .digest('hex'),
        ).toBe(sha256);
    }
    expect(hostFilesBelow(out).map(({ path }) => path)).toEqual(listed.map(({ path }) => path));
  });
});
