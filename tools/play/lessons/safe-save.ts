import { parseScript, type Script, ShellSyntaxError } from '../../../actors/userland/shell';
import { commandName } from '../../../actors/userland/shell/execute';
import { count, plural } from '../../../messages/narration/words';
import { printable } from '../../../ufs/names';
import { outcomesOf } from '../machine/outcomes';
import { DEFAULT_SETUP } from '../protocol';
import { type Lesson, met, notYet } from './lesson';

const PREPARATION = ['echo old > /doc; sync'];
const [OLD, NEW] = ['old\n', 'new\n'];

export const safeSave: Lesson = {
  id: 'safe-save',
  title: 'Write a save that survives',
  paragraphs: [
    '`/doc` holds the word `old`. An editor wants to save `new` in it, and the power may fail at any moment.',
    'Type the commands of your save. The check runs them again, and reads `/doc` from every disk that a crash could leave, in whatever order the kernel writes. Each try counts all that you have typed, so start over between tries.',
  ],
  goal: 'Any crash must leave `/doc` with `old` or `new`. Once your last command has ended, only `new`.',
  hint: '`>` empties the file before it writes. Write another file, make sure of that, and then put it in place with `mv`. The new name needs making sure of too.',
  solution: { lines: ['echo new > /doc.tmp', 'fsync /doc.tmp', 'mv /doc.tmp /doc', 'fsync /'] },
  moral:
    'Write, fsync, rename, and fsync the directory. `bgfsck explore` puts a real program to the same test.',
  view: 'updates',
  setup: DEFAULT_SETUP,
  preparation: PREPARATION,

  judge: () => ({
    async verdict({ lines }) {
      const outcomes = await outcomesOf(PREPARATION, saveIn(lines), ['/doc']);
      if (!outcomes)
        return notYet('Your commands do too much for every crash to be tried. Start over.');
      if (!outcomes.some(({ texts }) => texts[0] === NEW))
        return notYet('Your commands never put `new` in `/doc`.');
      const broken = outcomes.filter(({ texts }) => texts[0] !== OLD && texts[0] !== NEW);
      if (broken.length > 0) {
        const ways = `${count(broken.length)} of the ${plural(outcomes.length, 'disk')} that a crash could leave`;
        return notYet(
          `On ${ways}, the document is lost. On the first, \`/doc\` ${describe(broken[0].texts[0])}.`,
        );
      }
      if (outcomes.some(({ texts, isAfterEnd }) => isAfterEnd && texts[0] === OLD)) {
        return notYet(
          'No crash loses the document. But one after your last command can still bring `old` back.',
        );
      }
      return met(
        `A crash could leave ${plural(outcomes.length, 'different disk')}, and the document is whole on each.`,
      );
    },
  }),
};

/** A student who goes on to try a crash by hand has finished the save by then. */
function saveIn(lines: readonly string[]): Script {
  const jobs = lines.flatMap(jobsIn);
  const end = jobs.findIndex(({ commands }) =>
    commands.some((command) => /^(crash|halt|boot|reboot)$/.test(commandName(command))),
  );
  return end < 0 ? jobs : jobs.slice(0, end);
}

function jobsIn(line: string): Script {
  try {
    return parseScript(line);
  } catch (error) {
    if (error instanceof ShellSyntaxError) return [];
    throw error;
  }
}

function describe(text: string | undefined): string {
  if (text === undefined) return 'is missing';
  return text === '' ? 'is empty' : `holds \`${printable(text)}\``;
}
