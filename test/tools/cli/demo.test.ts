import { bgfsck } from '../../support/cli';

test('the demo tells the whole story on one screen', () => {
  const { status, stdout, stderr } = bgfsck(['demo']);
  expect([status, stderr]).toEqual([0, '']);
  expect(stdout).toMatch(/\/home +\/dev\/ada1p1: DEFER FOR BACKGROUND CHECKING/);
  expect(stdout).toMatch(/\/var +held up the boot for (?!0\.00)\d+\.\d+ s/);
  expect(stdout).toMatch(/\/home +checked in .* [1-9][\d,]* writes/);
  expect(stdout).toMatch(/Reclaimed: \d+ directories, \d+ files, [1-9]\d* fragments/);
  expect(stdout.match(/ nothing$/gm)).toHaveLength(3);
  const lines = stdout.trimEnd().split('\n');
  expect(lines.length).toBeLessThanOrEqual(24);
  expect(lines.filter((line) => line.length > 80)).toEqual([]);
});
