// A save routine that loses data without fsync, and the same routine passing with it.
import { explore, type FileSystem } from 'bgfsck';

function save(fs: FileSystem, text: string, withFsync: boolean): void {
  const fd = fs.openSync('/config.new', 'w');
  fs.writeSync(fd, text);
  if (withFsync) fs.fsyncSync(fd);
  fs.closeSync(fd);
  fs.renameSync('/config.new', '/config');
}

async function main(): Promise<void> {
  for (const withFsync of [false, true]) {
    const { states, violations } = await explore({
      setup: ({ fs }) => fs.writeFileSync('/config', 'old'),
      workload: ({ fs }) => save(fs, 'new', withFsync),
      checks: {
        'whole-file': ({ fs }) => {
          const text = fs.readFileSync('/config', 'utf8');
          return text === 'old' || text === 'new' || `/config holds "${text}"`;
        },
      },
    });
    const title = withFsync ? 'with fsync' : 'without fsync';
    console.log(`${title}: ${states} states, ${violations.length} violations`);
    for (const { kind, detail, explanation } of violations) {
      console.log([`  ${kind}: ${detail}`, ...explanation].join('\n    '));
    }
  }
}

void main();
