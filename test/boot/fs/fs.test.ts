/** The file calls, judged by running the same code on the host's own `node:fs`. */
import { once } from 'node:events';
import * as nodeFs from 'node:fs';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { promisify } from 'node:util';
import { boot, fileCalls, type FileSystem } from 'bgfsck';
import { scratchDirectory } from '../../support/outside';

type Scenario = (fs: FileSystem, at: (name: string) => string) => unknown;

const codeOf = (action: () => unknown): unknown => {
  try {
    return action() ?? 'ok';
  } catch (error) {
    return (error as { code: string }).code;
  }
};

const codeOfPromise = (promise: Promise<unknown>): Promise<unknown> =>
  promise.then(
    () => 'ok',
    (error) => error.code,
  );

const SCENARIOS: Record<string, Scenario> = {
  'whole files are written, appended to and read in any encoding': (fs, at) => {
    fs.writeFileSync(at('f'), 'café ');
    fs.appendFileSync(at('f'), 'c3a9', 'hex');
    fs.writeFileSync(at('g'), Buffer.alloc(2_500_000, 'abcdefg'), { flush: true });
    const big = fs.readFileSync(at('g')).equals(Buffer.alloc(2_500_000, 'abcdefg'));
    return [fs.readFileSync(at('f'), 'utf8'), fs.readFileSync(at('f')).toString('base64'), big];
  },
  'a descriptor keeps its offset, unless a position is given': (fs, at) => {
    const fd = fs.openSync(at('f'), 'w+');
    const counts = [
      fs.writeSync(fd, 'one two'),
      fs.writeSync(fd, 'ONE', 0),
      fs.writeSync(fd, Buffer.from('-- three --'), 2, 6),
      fs.writeSync(fd, Buffer.from('!'), 0, 1, 20),
    ];
    const buffer = Buffer.alloc(8, '.');
    counts.push(fs.readSync(fd, buffer, 1, 3, 4), fs.readSync(fd, buffer, 5, 2, null));
    fs.ftruncateSync(fd, 15);
    counts.push(fs.fstatSync(fd).size);
    fs.closeSync(fd);
    return [counts, buffer.toString(), fs.readFileSync(at('f'), 'latin1')];
  },
  'each set of flags opens, creates and cuts as it should': (fs, at) =>
    ['r', 'r+', 'w', 'wx', 'w+', 'a', 'ax', 'a+', 'as'].map((flags) => {
      fs.writeFileSync(at('old'), 'old text');
      fs.rmSync(at('new'), { force: true });
      const write = (name: string) =>
        codeOf(() => fs.writeFileSync(at(name), 'x', { flag: flags }));
      return [write('old'), write('new'), fs.readFileSync(at('old'), 'utf8')];
    }),
  'trees are made, listed and removed': (fs, at) => {
    fs.mkdirSync(at('a/b/c/'), { recursive: true });
    fs.mkdirSync(at('a/b'), { recursive: true });
    fs.writeFileSync(at('a/z'), '');
    fs.symlinkSync('b', at('a/link'));
    const kinds = fs
      .readdirSync(at('a'), { withFileTypes: true })
      .map((entry) => [entry.name, entry.isDirectory(), entry.isFile(), entry.isSymbolicLink()]);
    fs.unlinkSync(at('a/link'));
    const all = [...fs.readdirSync(at('a'), { recursive: true })].sort();
    fs.rmSync(at('a'), { recursive: true });
    return [kinds, all, fs.existsSync(at('a'))];
  },
  'a mode may be octal digits, and a descriptor takes one too': (fs, at) => {
    const fd = fs.openSync(at('f'), 'w', '640');
    const modes = [fs.fstatSync(fd).mode, codeOf(() => fs.accessSync(at('f'), 1))];
    fs.chmodSync(at('f'), '600');
    modes.push(fs.fstatSync(fd).mode);
    fs.fchmodSync(fd, 0o751);
    fs.fchownSync(fd, -1, -1);
    fs.closeSync(fd);
    fs.mkdirSync(at('d'), '750');
    const mayRun = codeOf(() => fs.accessSync(at('f'), 1));
    return [modes, fs.statSync(at('f')).mode, mayRun, fs.statSync(at('d')).mode];
  },
  'stat can be told not to throw for a missing file': (fs, at) => [
    fs.statSync(at('missing'), { throwIfNoEntry: false }),
    fs.lstatSync(at('missing'), { throwIfNoEntry: false }),
    fs.statSync(at(''), { throwIfNoEntry: false })?.isDirectory(),
  ],
  'a recursive mkdir gives the first directory that it made': (fs, at) =>
    ['a', 'a/b/c', 'a/b'].map((name) =>
      fs.mkdirSync(at(name), { recursive: true })?.slice(at('').length),
    ),
  'temporary directories are new and private': (fs, at) => {
    const made = [fs.mkdtempSync(at('t-')), fs.mkdtempSync(at('t-'))];
    return made.map((path) => [path.length - at('').length, fs.statSync(path).mode]);
  },
  'realpath follows every link': (fs, at) => {
    fs.mkdirSync(at('a/b'), { recursive: true });
    fs.symlinkSync('../a/./b/', at('a/relative'));
    fs.symlinkSync(at('a/relative'), at('absolute'));
    fs.symlinkSync('loop', at('loop'));
    const top = fs.realpathSync(at(''));
    return ['absolute', 'a//relative/.', 'a/b/..', 'loop', 'missing'].map((name) =>
      codeOf(() => fs.realpathSync(at(name)).slice(top.length).replace(/^\//, '')),
    );
  },
  'links, copies and attributes': (fs, at) => {
    fs.writeFileSync(at('f'), 'some text', { mode: 0o600 });
    fs.linkSync(at('f'), at('hard'));
    fs.symlinkSync('f', at('soft'));
    fs.copyFileSync(at('f'), at('hard'));
    fs.copyFileSync(at('soft'), at('copy'));
    fs.truncateSync(at('f'), 4);
    fs.chmodSync(at('f'), 0o640);
    fs.utimesSync(at('f'), 1000, new Date(2_000_500));
    fs.renameSync(at('f'), at('g'));
    const { nlink, size, mode, mtimeMs, atime } = fs.statSync(at('g'));
    const soft = [fs.readlinkSync(at('soft')), fs.lstatSync(at('soft')).isSymbolicLink()];
    return [nlink, size, mode, mtimeMs, atime.getTime(), soft, fs.readFileSync(at('copy'), 'utf8')];
  },
  'errors have the same codes': (fs, at) => {
    fs.mkdirSync(at('d/e'), { recursive: true });
    fs.writeFileSync(at('f'), '');
    return [
      () => fs.readFileSync(at('missing')),
      () => fs.readFileSync(at('d')),
      () => fs.writeFileSync(at('f/below'), ''),
      () => fs.mkdirSync(at('d')),
      () => fs.mkdirSync(at('f'), { recursive: true }),
      () => fs.rmdirSync(at('d')),
      () => fs.rmSync(at('missing')),
      () => fs.renameSync(at('d'), at('d/e/d')),
      () => fs.copyFileSync(at('f'), at('f'), nodeFs.constants.COPYFILE_EXCL),
      () => fs.fsyncSync(9999),
    ].map(codeOf);
  },
  'promises and handles': async ({ promises }, at) => {
    const handle = await promises.open(at('f'), 'w+');
    await handle.writeFile('hello');
    const { bytesWritten } = await handle.write('J', 0);
    await handle.sync();
    const { bytesRead, buffer } = await handle.read(Buffer.alloc(9), 0, 9, 0);
    await handle.close();
    await handle.close();
    const code = await promises.stat(at('missing')).catch((error) => error.code);
    return [bytesWritten, bytesRead, [...buffer], await promises.readFile(at('f'), 'utf8'), code];
  },
  'a handle gives streams and lines, and is useless once closed': async ({ promises }, at) => {
    const writer = await promises.open(at('f'), 'w');
    await pipeline(Readable.from(['one\n', 'two\r\nthree']), writer.createWriteStream());
    const seen: unknown[] = [writer.fd, await codeOfPromise(writer.stat())];
    for await (const line of (await promises.open(at('f'))).readLines()) seen.push(line);
    const reader = await promises.open(at('f'));
    seen.push(
      (await reader.read({ length: 2 })).bytesRead,
      await promises.readFile(reader, 'utf8'),
    );
    await reader.close();
    return seen;
  },
  'streams take ranges, flags and descriptors': async (fs, at) => {
    const text = 'abcdefg'.repeat(30_000);
    await pipeline(Readable.from([text]), fs.createWriteStream(at('f'), { flush: true }));
    const part = fs.createReadStream(at('f'), { start: 3, end: 100_000 });
    await pipeline(part, new fs.WriteStream(at('g') as never));
    const appender = fs.createWriteStream('', { fd: fs.openSync(at('g'), 'a') });
    appender.cork();
    for (const word of ['x', 'y', 'z']) appender.write(word);
    await once(appender.end(), 'close');
    const [missing] = await once(fs.createReadStream(at('missing')), 'error');
    const copied = fs.readFileSync(at('g'), 'utf8') === `${text.slice(3, 100_001)}xyz`;
    return [copied, part instanceof fs.ReadStream, part.bytesRead, missing.code];
  },
  'a promise writes any iterable, and obeys a signal': async ({ promises }, at) => {
    await promises.writeFile(at('f'), ['a', Buffer.from('b')]);
    await promises.appendFile(at('f'), Readable.from(['63']) as never, 'hex');
    const signal = AbortSignal.abort();
    const aborted = await codeOfPromise(promises.writeFile(at('f'), 'lost', { signal }));
    return [aborted, await promises.readFile(at('f'), 'utf8')];
  },
  'a callback is never called at once, and can be promisified': async (fs, at) => {
    const order: string[] = [];
    const written = new Promise((resolve) =>
      fs.writeFile(at('f'), 'text', (...results) => resolve([order.push('called'), results])),
    );
    order.push('returned');
    const results = await written;
    const fd = await promisify(fs.open)(at('f'), 'r+');
    const { bytesWritten } = await promisify(fs.write)(fd, 'T');
    const { bytesRead, buffer } = await promisify(fs.read)(fd, Buffer.alloc(4), 0, 4, 0);
    const rest = await new Promise((resolve) =>
      fs.read(fd, (_, count, bytes) => resolve([count, bytes.byteLength])),
    );
    fs.close(fd);
    const found = [await promisify(fs.exists)(at('f')), await promisify(fs.exists)(at('g'))];
    return [order, results, bytesWritten, bytesRead, String(buffer), rest, found];
  },
  'cp copies a tree with its links and times, through a filter': async (fs, at) => {
    fs.mkdirSync(at('a/b'), { recursive: true, mode: 0o750 });
    for (const name of ['a/kept', 'a/b/kept', 'a/skipped']) fs.writeFileSync(at(name), name);
    fs.utimesSync(at('a/kept'), 5, 7);
    fs.symlinkSync('kept', at('a/link'));
    const filter = async (from: string) => fs.lstatSync(from).size !== 'a/skipped'.length;
    await fs.promises.cp(at('a'), at('x/y'), { recursive: true, preserveTimestamps: true, filter });
    fs.cpSync(at('a'), at('verbatim'), { recursive: true, verbatimSymlinks: true });
    await promisify(fs.cp as typeof fs.rename)(at('a/kept'), at('single'));
    return [
      fs.readdirSync(at('x'), { recursive: true }).sort(),
      [fs.statSync(at('x/y/kept')).mtimeMs, fs.statSync(at('x/y/b')).mode],
      [fs.readlinkSync(at('x/y/link')) === at('a/kept'), fs.readlinkSync(at('verbatim/link'))],
      fs.readFileSync(at('single'), 'utf8'),
      codeOf(() => fs.cpSync(at('a'), at('a/b/inside'), { recursive: true })),
      codeOf(() => fs.cpSync(at('a'), at('z'), { recursive: true, filter: filter as never })),
    ];
  },
  'a name that is not UTF-8 travels as a Buffer': (fs, at) => {
    fs.mkdirSync(at('d'));
    fs.writeFileSync(Buffer.concat([Buffer.from(at('d/')), Buffer.from([0xff, 0x41])]), '');
    return fs.readdirSync(at('d'), 'hex');
  },
  'a directory is read one entry at a time, until it is closed': async (fs, at) => {
    fs.mkdirSync(at('d/only'), { recursive: true });
    const directory = fs.opendirSync(at('d'));
    const names = [directory.readSync()?.name, await directory.read()];
    await directory.close();
    return [names, codeOf(() => directory.readSync())];
  },
  'wrong arguments get the same codes, even where a callback is given': (fs, at) => {
    const fd = fs.openSync(at('f'), 'w+');
    const calls: [string, ...unknown[]][] = [
      ['readFileSync', undefined],
      ['readFileSync', at('a\0b')],
      ['readFileSync', new URL('https://example.com/')],
      ['readFileSync', at('f'), 'no such encoding'],
      ['readFileSync', at('f'), 5],
      ['writeFileSync', at('f'), {}],
      ['openSync', at('f'), 'q'],
      ['chmodSync', at('f'), 'rwx'],
      ['utimesSync', at('f'), 'soon', 0],
      ['closeSync', -1],
      ['fstatSync', 'text'],
      ['readSync', fd, Buffer.alloc(2), 1, 2, 0],
      ['writevSync', fd, ['text']],
      ['existsSync', {}],
      ['readFile', at('f')],
      ['stat', null, () => undefined],
    ];
    const codes = calls.map(([name, ...args]) => codeOf(() => fs[name](...args)));
    fs.closeSync(fd);
    return codes;
  },
};

test.each(Object.entries(SCENARIOS))('as in node:fs, %s', async (_, scenario) => {
  const directory = scratchDirectory();
  const expected = await scenario(
    nodeFs as unknown as FileSystem,
    (name) => `${directory}/${name}`,
  );
  expect(await scenario(boot().fs, (name) => `/${name}`)).toEqual(expected);
});

test('an error names its code, its call and its path', () => {
  expect(() => boot().fs.readFileSync('/missing')).toThrow(
    expect.objectContaining({
      code: 'ENOENT',
      path: '/missing',
      message: "ENOENT: no such file or directory, open '/missing'",
    }),
  );
});

test('a caller may reuse its buffer as soon as a write returns', () => {
  const { fs } = boot();
  const buffer = Buffer.alloc(65536, 1);
  fs.writeFileSync('/f', buffer);
  buffer.fill(2);
  expect(fs.readFileSync('/f').equals(Buffer.alloc(65536, 1))).toBe(true);
});

test('a wrong argument leaves the system usable', () => {
  const { fs } = boot();
  expect(() => fs.openSync('/f', 'q')).toThrow('bad flags');
  expect(() => fs.writeFileSync('/f', 5 as never)).toThrow('must be a string or a Uint8Array');
  expect(() => fs.mkdirSync({} as never)).toThrow('path must be a string');
  expect(() => fs.mkdirSync('/d', 'rwx')).toThrow("bad mode 'rwx'");
  expect(fs.readdirSync('/')).toEqual(['.snap']);
});

test('an fstab given in place of the options is refused, not ignored', () => {
  expect(() => boot('/dev/da0 / ufs rw' as never)).toThrow('{ fstab: TEXT }');
});

test('processes that use the same calls run side by side', () => {
  const system = boot();
  const writers = ['a', 'b'].map((letter) =>
    system.spawn(function* (sys) {
      for (let turn = 0; turn < 20; turn++) {
        yield* fileCalls(sys).appendFile('/log', letter, { flush: true });
      }
    }),
  );
  writers.forEach((writer) => system.wait(writer));
  const log = system.fs.readFileSync('/log', 'utf8');
  expect([...log].sort().join('')).toBe('a'.repeat(20) + 'b'.repeat(20));
  expect(log).toMatch(/a+b+a|b+a+b/);
});
