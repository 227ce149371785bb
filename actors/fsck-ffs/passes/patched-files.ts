/** Telling the user, by path, which files may not hold what they did. */
import type { Task } from '../../../messages/bus/task';
import { ROOT_INODE } from '../../../ufs/inode';
import { printable } from '../../../ufs/names';
import type { Check } from '../check';
import { DirectoryScan } from '../reading/directory-scan';
import { chooseNames, pathOf } from '../survey/directory-tree';

/** Call it after the last look, when every such file has its final name. */
export function* namePatchedFiles(check: Check): Task {
  const { volume, survey, patched } = check;
  if (patched.size === 0) return;
  const { table, directories } = survey;
  if (survey.hasSoundTree) chooseNames(survey.root, [...directories.values()]);
  const report = (inode: number, path: string): void => {
    const what = patched.get(inode);
    if (what)
      check.report({
        kind: 'patched-file',
        message: `${printable(path)} (I=${inode}) ${what}`,
        inode,
        path,
      });
  };
  report(ROOT_INODE, '/');
  const scan = new DirectoryScan(volume, table, {
    visit(record, inode) {
      const directory = patched.has(inode) && directories.get(table.inodes[record.row]);
      if (directory && record.dots === 0) report(inode, pathOf(directory, record.name));
    },
  });
  yield* scan.run((row) => !table.isDropped(row));
}
