/** `npm run libraries`: prints the table in docs/node-fs.md of what each library keeps across a crash. */
import '../../boot/host/node-fs/register';
import fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { explore } from '../../tools';
import { type Save, SAVES } from './saves';

const MODELS = ['ffs', 'posix'] as const;
/** Each is longer than a sector, so that a write can tear. */
const [OLD, NEW] = ['old ', 'new '].map((word) => word.repeat(200));

/** The control: the careful way to save, which must keep everything. */
const CAREFUL: Save = {
  library: 'node:fs',
  call: 'write, fsync, rename, fsync the directory',
  save(directory, value) {
    fs.writeFileSync(`${directory}/next`, value, { flush: true });
    fs.renameSync(`${directory}/next`, `${directory}/file`);
    const fd = fs.openSync(directory, 'r');
    fs.fsyncSync(fd);
    fs.closeSync(fd);
  },
  load: (directory) => fs.readFileSync(`${directory}/file`, 'utf8'),
};

/** Whether a crash always leaves the old value or the new, and always the new once the save returned. */
async function judge(
  { prepare, save, load }: Save,
  model: (typeof MODELS)[number],
  directory: string,
): Promise<string[]> {
  const { violations, exhaustive } = await explore({
    model,
    intercept: directory,
    async setup() {
      await prepare?.(directory, OLD);
      await save(directory, OLD);
      await prepare?.(directory, NEW);
    },
    async workload(_, mark) {
      await save(directory, NEW);
      mark('returned');
    },
    checks: {
      whole: async () => [OLD, NEW].includes((await load(directory)) as string),
      durable: async ({ marks }) => marks.length === 0 || (await load(directory)) === NEW,
    },
  });
  const kinds = new Set(violations.flatMap(({ problems }) => problems.map(({ kind }) => kind)));
  const answers = ['whole', 'durable'].map((kind) =>
    kinds.delete(kind) ? 'no' : exhaustive ? 'yes' : 'in a sample',
  );
  if (kinds.size > 0) throw new Error(`the file system itself is at fault: ${[...kinds]}`);
  return answers;
}

function nameOf({ library }: Save): string {
  if (library.startsWith('node:')) return library;
  const manifest = join(__dirname, '../../node_modules', library, 'package.json');
  return `${library} ${JSON.parse(fs.readFileSync(manifest, 'utf8')).version}`;
}

async function main(): Promise<void> {
  const scratch = fs.mkdtempSync(join(tmpdir(), 'bgfsck-'));
  const columns = MODELS.flatMap((model) => [`Old or new (${model})`, `Durable (${model})`]);
  const print = (...cells: string[]) => console.log(`| ${cells.join(' | ')} |`);
  print('Library', 'Call', ...columns);
  print(...Array(2 + columns.length).fill('---'));
  try {
    for (const save of [CAREFUL, ...SAVES]) {
      const answers = [];
      for (const model of MODELS) answers.push(...(await judge(save, model, `${scratch}/data`)));
      print(nameOf(save), save.call, ...answers);
    }
  } finally {
    fs.rmdirSync(scratch);
  }
}

void main();
