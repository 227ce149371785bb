/** `npm run libraries`: prints the table in docs/node-fs.md of what each library keeps across a crash. */
import '../../boot/host/node-fs/register';
import fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { explore } from '../../tools';
import { type Save, SAVES } from './saves';

const MODELS = ['ffs', 'posix'] as const;
const BLOCK_BYTES = 4096;
/** Of the value: more than a sector, so that a write can tear, and more than a block. */
const SIZES = [600, BLOCK_BYTES + 100];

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

type Answer = 'no' | 'in a sample' | 'yes';

/** Whether a crash always leaves the old value or the new, and always the new once the save returned. */
async function judge(
  { prepare, save, load }: Save,
  model: (typeof MODELS)[number],
  directory: string,
): Promise<Answer[]> {
  let [isWhole, isDurable, isCertain] = [true, true, true];
  for (const bytes of SIZES) {
    const [before, after] = ['old ', 'new '].map((word) => word.repeat(bytes / word.length));
    const { violations, exhaustive } = await explore({
      model,
      intercept: directory,
      disks: { '/dev/ada0p2': `new:8m:-U -b ${BLOCK_BYTES} -f 512` },
      async setup() {
        await prepare?.(directory, before);
        await save(directory, before);
        await prepare?.(directory, after);
      },
      async workload(_, mark) {
        await save(directory, after);
        mark('returned');
      },
      checks: {
        // It only takes notes, so a violation can be nothing but a fault of the file system.
        async observe({ marks }) {
          const found = await (async () => load(directory))().catch(() => undefined);
          isWhole &&= found === before || found === after;
          isDurable &&= found === after || marks.length === 0;
        },
      },
    });
    if (violations.length > 0) throw new Error(violations[0].detail);
    isCertain &&= exhaustive;
    if (!isWhole && !isDurable) break;
  }
  return [isWhole, isDurable].map((holds) => (!holds ? 'no' : isCertain ? 'yes' : 'in a sample'));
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
