import 'bgfsck/register';
import fs from 'node:fs';
import { explore } from 'bgfsck';
import writeFileAtomic from 'write-file-atomic';

test('a save is atomic, but not durable', async () => {
  const read = () => fs.readFileSync('/data/config', 'utf8');
  const { violations } = await explore({
    intercept: '/data',
    setup: () => writeFileAtomic('/data/config', 'old'),
    async workload(_, mark) {
      await writeFileAtomic('/data/config', 'new');
      mark('saved');
    },
    checks: {
      atomic: () => ['old', 'new'].includes(read()),
      durable: ({ marks }) => !marks.includes('saved') || read() === 'new',
    },
  });

  expect(violations.map(({ kind }) => kind)).toEqual(['durable']);
  expect(violations[0].explanation.join(' ')).toContain('fsync the directory /data');
});
