import { explore } from 'bgfsck';
import { makePuzzle } from '../../../tools/play/lessons/puzzles';

test.each([1, 2, 3, 4, 5, 6, 7, 8])(
  'the answers to puzzle %i are what the explorer finds by booting each disk',
  async (seed) => {
    const { preparation, commands, questions } = await makePuzzle(seed);
    const found = questions.map(() => new Set<string>());
    const { exhaustive, violations } = await explore({
      disks: { '/dev/ada0p2': 'new:8m:-U' },
      setup: preparation.join('\n'),
      workload(system, mark) {
        system.shell.run(commands.join('\n'));
        expect(system.shell.failed).toBe(false);
        mark('end');
      },
      checks: {
        note({ fs, marks }) {
          if (!marks.includes('end')) return;
          questions.forEach(({ path }, at) =>
            found[at].add(
              fs.existsSync(path)
                ? fs.readFileSync(path, 'utf8').trim() || 'an empty file'
                : 'no such file',
            ),
          );
        },
      },
    });
    expect({ exhaustive, violations }).toEqual({ exhaustive: true, violations: [] });
    const answers = questions.map(
      ({ choices }) =>
        new Set(choices.filter(({ isPossible }) => isPossible).map(({ text }) => text)),
    );
    expect(answers).toEqual(found);
  },
);

test('each of the first forty puzzles leaves something in doubt, and most differ', async () => {
  const scripts = new Set<string>();
  for (let seed = 1; seed <= 40; seed++) {
    const { commands, questions } = await makePuzzle(seed);
    scripts.add(commands.join());
    expect(
      questions.flatMap(({ choices }) => choices.filter(({ isPossible }) => isPossible)).length,
    ).toBeGreaterThan(3);
  }
  expect(scripts.size).toBeGreaterThan(30);
});
