/** The explorer can fail: without any one of its orderings, the file system breaks a promise. */
import { explore, type Rule, RULES } from 'bgfsck';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { PROJECT } from '../../support/cli';

const MANUAL = readFileSync(join(PROJECT, 'docs/explore.md'), 'utf8');

/** The kind of violation that the manual's table gives for a rule. */
function documentedKind(rule: Rule): string | undefined {
  return new RegExp(`^\\| \`${rule}\` .*\\| \`([a-z-]+)\` +\\|$`, 'm').exec(MANUAL)?.[1];
}

test.each(RULES)('breaking %s gives the violation that the manual says', async (rule) => {
  const shard = { index: 1, count: 100 };
  const { workloads, violations } = await explore({ brokenRules: [rule], shard });
  expect(workloads).toBe(1);
  expect(violations.map(({ kind }) => kind)).toContain(documentedKind(rule));
});
