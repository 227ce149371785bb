/**
 * A value saved and loaded through each of some popular libraries, as its own manual shows. None is
 * given a file system or any other glue: they load `node:fs`, and `intercept` does the rest.
 */
import fs from 'node:fs';
import { pipeline } from 'node:stream/promises';
import { promisify } from 'node:util';

export interface Save {
  /** The name of its package. */
  readonly library: string;
  /** The call that saves. */
  readonly call: string;
  /** Gets ready for a save. It is not crashed. */
  prepare?(directory: string, value: string): unknown;
  save(directory: string, value: string): unknown;
  load(directory: string): unknown;
}

/** Each package is loaded when it is first used, and so after `bgfsck/register`. */
async function use(name: string) {
  const exported = await import(name);
  return exported.default ?? exported;
}

const readText = (directory: string) => fs.readFileSync(`${directory}/file`, 'utf8');

async function openNedb(directory: string) {
  const Datastore = await use('nedb');
  const db = new Datastore({ filename: `${directory}/file` });
  await promisify(db.loadDatabase).call(db);
  return db;
}

export const SAVES: readonly Save[] = [
  {
    library: 'write-file-atomic',
    call: 'writeFileAtomic',
    save: async (directory, value) => (await use('write-file-atomic'))(`${directory}/file`, value),
    load: readText,
  },
  {
    library: 'lowdb',
    call: 'db.update',
    async save(directory, value) {
      // Its preset would keep the data in memory whenever NODE_ENV is 'test'.
      const [{ Low }, { JSONFile }] = [await use('lowdb'), await use('lowdb/node')];
      const db = new Low(new JSONFile(`${directory}/file`), {});
      await db.update((data: { value: string }) => (data.value = value));
    },
    async load(directory) {
      const { JSONFile } = await use('lowdb/node');
      return (await new JSONFile(`${directory}/file`).read()).value;
    },
  },
  {
    library: 'fs-extra',
    call: 'outputJson',
    save: async (directory, value) =>
      (await use('fs-extra')).outputJson(`${directory}/file`, value),
    load: async (directory) => (await use('fs-extra')).readJson(`${directory}/file`),
  },
  {
    library: 'fs-extra',
    call: 'move, with overwrite',
    prepare: (directory, value) => fs.writeFileSync(`${directory}/next`, value),
    save: async (directory) =>
      (await use('fs-extra')).move(`${directory}/next`, `${directory}/file`, { overwrite: true }),
    load: readText,
  },
  {
    library: 'graceful-fs',
    call: 'createWriteStream',
    save: async (directory, value) =>
      pipeline([value], (await use('graceful-fs')).createWriteStream(`${directory}/file`)),
    load: async (directory) =>
      promisify((await use('graceful-fs')).readFile)(`${directory}/file`, 'utf8'),
  },
  {
    library: 'tar',
    call: 'extract',
    async prepare(directory, value) {
      const cwd = fs.mkdtempSync(`${directory}/source`);
      fs.writeFileSync(`${cwd}/file`, value);
      await (await use('tar')).create({ file: `${directory}/a.tgz`, gzip: true, cwd }, ['file']);
    },
    save: async (cwd) => (await use('tar')).extract({ file: `${cwd}/a.tgz`, cwd }),
    load: readText,
  },
  {
    library: 'nedb',
    call: 'loadDatabase, then update',
    async save(directory, value) {
      const db = await openNedb(directory);
      await promisify(db.update).call(db, { _id: 'key' }, { _id: 'key', value }, { upsert: true });
    },
    async load(directory) {
      const db = await openNedb(directory);
      return (await promisify(db.findOne).call(db, { _id: 'key' }))?.value;
    },
  },
  {
    library: 'isomorphic-git',
    call: 'commit',
    async prepare(dir, value) {
      const git = await use('isomorphic-git');
      await git.init({ fs, dir });
      fs.writeFileSync(`${dir}/file`, value);
      await git.add({ fs, dir, filepath: 'file' });
    },
    async save(dir) {
      const author = { name: 'test', timestamp: 0, timezoneOffset: 0 };
      await (await use('isomorphic-git')).commit({ fs, dir, author, message: 'Save' });
    },
    async load(dir) {
      const git = await use('isomorphic-git');
      const oid = await git.resolveRef({ fs, dir, ref: 'HEAD' });
      return Buffer.from((await git.readBlob({ fs, dir, oid, filepath: 'file' })).blob).toString();
    },
  },
];
