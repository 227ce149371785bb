import { appendFileSync, readFileSync, writeFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { restore, UndoRecorder } from '../../../tools/cli/undo-file';
import { sample, Vandal } from '../../actors/fsck-ffs/volumes';
import { bgfsck, type Outcome } from '../../support/cli';
import { imageFileOf } from '../../support/outside';
import { readOnly } from '../../support/volumes';

const fsck = (...args: string[]): Outcome => bgfsck(['fsck_ffs', ...args]);

/** Two questions: RECONNECT, and then CREATE. */
const withOrphan = (): string => imageFileOf(new Vandal(sample()).unname('/', 'big').dirty());

function expectRefusal({ status, stderr }: Outcome, expected: number, cause: RegExp): void {
  expect(stderr).toMatch(/^fsck_ffs: [^\n]*\n$/);
  expect(stderr).toMatch(cause);
  expect(status).toBe(expected);
}

test('-n changes no byte and exits 0, and with --strict 8', () => {
  const image = withOrphan();
  const before = readFileSync(image);
  expect(fsck('-fn', image)).toMatchObject({
    status: 0,
    stderr: '',
    stdout: expect.stringContaining('UNREF FILE'),
  });
  expect(fsck('-fn', '--strict', image).status).toBe(8);
  expect(readFileSync(image).equals(before)).toBe(true);
});

test('-F exits 0 until a preen has made the volume clean, and then 7', () => {
  const image = withOrphan();
  expect(['-F', '-p', '-F'].map((flag) => fsck(flag, image).status)).toEqual([0, 0, 7]);
});

test("all of FreeBSD's flags are accepted", () => {
  expect(fsck('-RdErSZzy', '-c', '3', withOrphan()).stdout).toMatch(
    /UFS2, little-endian[^]*MARKED CLEAN/,
  );
});

test('questions are answered from the input, and with no once it has ended', () => {
  const image = withOrphan();
  expect(bgfsck(['fsck_ffs', image]).stdout).toMatch(/RECONNECT\? \[yn\] no[^]*STILL DIRTY/);
  const { stdout } = bgfsck(['fsck_ffs', image], { input: 'what\ny\nY\n' });
  expect(stdout).toMatch(/RECONNECT\? \[yn\] yes[^]*CREATE\? \[yn\] yes[^]*MARKED CLEAN/);
});

test('of a directory with two names, the operator may keep either', () => {
  const vandal = new Vandal(sample())
    .name('/empty', 'b', '/a/b')
    .addLinks('/a/b', 1)
    .addLinks('/empty', 1);
  const { stdout } = bgfsck(['fsck_ffs', imageFileOf(vandal.dirty())], {
    input: `n\n${'y\n'.repeat(9)}`,
  });
  expect(stdout).toMatch(
    /\/a\/b IS AN EXTRANEOUS HARD LINK TO DIRECTORY \/empty\/b\nREMOVE\? \[yn\] yes[^]*MARKED CLEAN/,
  );
});

test('control characters in a name reach neither the text nor the JSON raw', () => {
  const name = 'x\x1b[2J\x07\u009b\n';
  const vandal = new Vandal(sample())
    .name('/a', name, '/big')
    .editInode('/big', (inode) => (inode.mode = 0));
  const image = imageFileOf(vandal.editSuperblock((fs) => (fs.lastMountedOn = name)).store);
  const [text, json] = [fsck('-n', image).stdout, fsck('--json', image).stdout];
  expect(text + json).not.toMatch(/[^\n -~]/);
  expect(text).toContain('NAME=/a/x\\033[2J\\007\\302\\233\\012');
  expect(JSON.parse(json)).toMatchObject({
    clean: false,
    findings: expect.arrayContaining([
      expect.objectContaining({
        kind: 'name-of-free-inode',
        severity: 'worse',
        path: `/a/${name}`,
      }),
    ]),
  });
});

test('a gzip image can be checked and not repaired', () => {
  const image = imageFileOf(sample());
  writeFileSync(image, gzipSync(readFileSync(image)));
  expect(JSON.parse(fsck('--json', image).stdout)).toMatchObject({
    clean: true,
    findings: [],
    files: 42,
  });
  expectRefusal(fsck('-y', image), 8, /gzip/);
});

test('--json says why an image could not be opened', () => {
  const absent = `${imageFileOf(sample())}.absent`;
  const { status, stdout } = fsck('--json', absent);
  expect(status).toBe(8);
  expect(JSON.parse(stdout)).toEqual({
    clean: false,
    status: 8,
    refusal: expect.stringMatching(/\.absent: no such file/),
    findings: [],
  });
  expectRefusal(fsck('-F', '--json', absent), 1, /exit status alone/);
});

test('a usage error or an unusable image gets one line', () => {
  const image = imageFileOf(sample());
  writeFileSync(image, '');
  expectRefusal(fsck('-y', image), 8, /not a UFS volume/);
  expectRefusal(fsck('-F', `${image}.absent`), 3, /no such file/);
  expectRefusal(fsck('-m', '9', image), 1, /bad mode/);
});

describe('--undo', () => {
  test('records what --restore needs to put back every byte, over several runs', () => {
    const image = withOrphan();
    const [before, undo] = [readFileSync(image), `${image}.undo`];
    expect(bgfsck(['fsck_ffs', '--undo', undo, image], { input: 'n\nn\n' }).status).toBe(0);
    expect(fsck('-y', '--undo', undo, image).status).toBe(0);
    expect(readFileSync(image).equals(before)).toBe(false);
    appendFileSync(undo, 'cut short');
    expect(fsck('--restore', undo, image).status).toBe(0);
    expect(readFileSync(image).equals(before)).toBe(true);
  });

  test('--restore writes only what differs, so that it needs no new space in a sparse image', () => {
    const store = sample();
    const undo = `${imageFileOf(store)}.undo`;
    const full = { sizeBytes: store.sizeBytes, read: store.read.bind(store), write: jest.fn() };
    const recorder = new UndoRecorder(undo, full, 'image');
    recorder.write(store.sizeBytes - 4096, new Uint8Array(4096).fill(1));
    recorder.close();
    expect(restore(undo, readOnly(store), 'image')).toBe(0);
  });

  test('will not restore to a volume that has been changed since, or from a later format', () => {
    const image = withOrphan();
    const undo = `${image}.undo`;
    fsck('-y', '--undo', undo, image);
    const other = imageFileOf(new Vandal(sample()).editSuperblock((fs) => fs.timeSeconds++).store);
    expectRefusal(fsck('--restore', undo, other), 8, /changed since/);
    writeFileSync(undo, readFileSync(undo).fill(2, 12, 13));
    expectRefusal(fsck('--restore', undo, image), 8, /undo format 2/);
  });

  test('overwrites no other file, the image least of all', () => {
    const image = withOrphan();
    const before = readFileSync(image);
    expectRefusal(fsck('-y', '--undo', image, image), 8, /not an undo file/);
    expect(readFileSync(image).equals(before)).toBe(true);
  });
});
