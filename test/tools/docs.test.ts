import { readFileSync } from 'node:fs';
import { generatedDocs, withDiagrams } from '../../tools/docs';
import { isImmediate } from '../../tools/trace/immediate';

const docs = generatedDocs();

test.each([...docs.keys()])('%s is current; if not, "npm run docs" makes it so', (path) => {
  expect(readFileSync(path, 'utf8')).toBe(docs.get(path));
});

test('the table of messages agrees with the trace tools on which get a reply', () => {
  const rows = [...[...docs.values()][0].matchAll(/^\| `([\w.]+)` \|[^|]*\| (yes|no) \|/gm)];
  expect(rows.map(([, type]) => type)).toEqual(expect.arrayContaining(['mkdir', 'cache.find']));
  expect(rows.filter(([, type, sleeps]) => isImmediate(type) !== (sleeps === 'no'))).toEqual([]);
});

test('diagrams replace what is between their markers, and nothing else', () => {
  const marked = (id: string) => `<!-- machine:${id} -->stale<!-- /machine -->`;
  const others = marked('volume-check') + marked('supervisor');
  const page = withDiagrams(`a ${marked('boot')} b ${marked('mount-suspend')}${others} c`);
  expect(page).toMatch(/^a .*off --> foregroundCheck: POWER_ON.* b .*counted \[noWriters\].* c$/s);
  expect(page).not.toContain('stale');
  expect(() => withDiagrams(marked('boot') + others)).toThrow('machine:mount-suspend');
});
