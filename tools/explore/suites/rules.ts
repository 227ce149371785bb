/** For each soft-updates rule, a workload that depends on it. */
import { type Rule, RULES } from '../../../boot';
import { noise, overwrite, type Scenario, SMALL_DISK, type Suite } from './suite';

type Scripts = readonly [setup: readonly string[], commands: readonly string[]];

const numbered = (prefix: string, count: number): string =>
  Array.from({ length: count }, (_, index) => `${prefix}${index + 1}`).join(' ');

/** Two such names fill a directory's first chunk, so the next goes in another sector. */
const LONG = 'x'.repeat(220);

const SCRIPTS: Record<Rule, Scripts> = {
  'bitmap-before-inode': [[], ['touch f', 'fsync f']],
  'zeros-before-inode': [[`touch ${numbered('f', 30)}`], ['touch x y z', 'sync']],
  'bitmap-before-pointer': [['touch f'], ['echo data > f', 'fsync f']],
  'contents-before-pointer': [[], ['echo data > f', 'touch g', 'fsync g']],
  'size-before-pointer': [[overwrite('f', 8192, 12)], [`${noise(8192)} >> f`]],
  'inode-before-name': [[], ['echo data > f', 'fsync .']],
  'body-before-directory': [[], ['mkdir d', 'fsync .']],
  'directory-before-names': [[], ['mkdir d', 'touch d/f', 'fsync d/f']],
  'new-name-before-old': [['mkdir a b', 'touch a/f'], ['mv a/f b/f']],
  'removal-before-reuse': [
    ['touch name', `touch ${LONG}1 ${LONG}2 abcdefghijk`],
    ['rm name', 'touch next', 'touch name', 'sync'],
  ],
  'empty-before-rmdir': [
    ['mkdir a b', 'touch a/f'],
    ['mv a/f b/f', 'rmdir a'],
  ],
  'name-before-count': [['touch f'], ['rm f']],
  'pointers-before-free': [['echo data > f'], ['truncate -s 0 f']],
  'inode-before-free': [['touch f'], ['rm f', 'sync']],
};

export function rules(chosen: readonly Rule[] = RULES): Suite {
  return {
    size: chosen.length,
    scenario(index): Scenario {
      const [setup, commands] = SCRIPTS[chosen[index]];
      return { setup, commands, disk: SMALL_DISK, syncerDelaySeconds: 30 };
    },
  };
}
