import { withTree } from './deep-tree';

test('a tree that is deeper than the call stack is walked and removed', () => {
  const { operator, bottom } = withTree('d', 3000);
  expect(operator.lines('find /deep -name leaf')).toEqual([`${bottom}/leaf`]);
  operator.out('rm -r /deep');
  expect(operator.system.fs.existsSync('/deep')).toBe(false);
});
