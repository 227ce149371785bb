/** Only what is refused: a run takes too long, and test/tools/paper makes a smaller one. */
import { bgfsck } from '../../support/cli';

test.each([
  [['--size', 'huge'], /'huge' is invalid.*small, large/],
  [['--disk-model', 'tape'], /'tape' is invalid.*paper, modern, ssd/],
  [['--seed', 'x'], /--seed x: use a whole number/],
  [['--charts', `${__filename}/charts`], /charts: not a directory/i],
  [['small'], /too many arguments/],
])('bgfsck paper %j is refused in one line, before any work', (args, message) => {
  const { status, stdout, stderr } = bgfsck(['paper', ...args]);
  expect({ status, stdout }).toEqual({ status: 2, stdout: '' });
  expect(stderr).toMatch(/^bgfsck: .*\n$/);
  expect(stderr).toMatch(message);
});
