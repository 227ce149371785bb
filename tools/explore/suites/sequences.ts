/** Every sequence of a few operations on a small set of files, as in CrashMonkey's ACE. */
import { noise, overwrite, pause, SMALL_DISK, type Suite } from './suite';

/** `a/f` ends in a fragment, and `b/g` has two blocks under an indirect block. */
const SETUP = [
  'mkdir a b a/d a/e',
  `${noise(1500)} > a/f`,
  'setextattr user old value a/f',
  `${noise(9000)} > b/g`,
  overwrite('b/g', 8192, 12),
  overwrite('b/g', 8192, 13),
  'echo inside > a/d/h',
];

/** Some need `a/n` or `a/m`, which only an earlier operation makes. Without, they do nothing. */
const OPERATIONS = Object.values({
  create: ['touch a/n'],
  mkdir: ['mkdir a/m'],
  write: [`${noise(3000)} > a/n`, `${noise(2500)} > a/f`],
  append: ['echo more >> a/f', `${noise(9000)} >> a/f`, `${noise(1000)} >> b/g`],
  overwrite: [overwrite('a/f', 700, 1), overwrite('b/g', 2000, 4), overwrite('b/g', 1000, 50)],
  truncate: [
    'truncate -s 0 a/f',
    'truncate -s 700 a/f',
    'truncate -s 20000 a/f',
    'truncate -s 5000 b/g',
    'truncate -s 100000 b/g',
  ],
  link: ['ln a/f b/l'],
  symlink: ['ln -s f a/s', `ln -s ${'./'.repeat(64)}f a/n`],
  unlink: ['rm a/f', 'rm b/g', 'rm a/n'],
  rmdir: ['rmdir a/e', 'rmdir a/d', 'rmdir a/m'],
  renameFile: ['mv a/f a/n', 'mv a/f b/g', 'mv a/n a/f', 'mv a/f a/m/f', 'mv a/d/h b/h'],
  renameDirectory: ['mv a/d b/d', 'mv b a/m/b', 'syscall rename a/d a/e'],
  attribute: ['setextattr user new value a/f', 'rmextattr user old a/f', 'chmod 600 a/f'],
  fsync: ['fsync a/f', 'fsync a/n', 'fsync b/g', 'fsync a', 'sync'],
  snapshot: ['mksnap_ffs snapshot'],
}).flat();

const PAUSE_CHANCE = 0.4;

export function sequences(length: number): Suite {
  const { length: base } = OPERATIONS;
  return {
    size: base ** length,
    scenario(index, random, syncerDelaySeconds) {
      const commands: string[] = [];
      for (let place = length - 1; place >= 0; place--) {
        commands.push(OPERATIONS[Math.floor(index / base ** place) % base]);
        if (place > 0 && random.chance(PAUSE_CHANCE))
          commands.push(pause(random, syncerDelaySeconds));
      }
      return { setup: SETUP, commands, disk: SMALL_DISK };
    },
  };
}
