/** "What survives this crash?" A seed makes the commands, and the crash explorer finds the answers. */
import { parseScript } from '../../../actors/userland/shell';
import { Random } from '../../../messages/bus/random';
import { invariant } from '../../../messages/bus/task';
import { listed } from '../../../messages/narration/words';
import { printable } from '../../../ufs/names';
import { outcomesOf } from '../machine/outcomes';
import type { Puzzle, Question } from '../protocol';
import { PATHS, PuzzleScript } from './puzzle-script';

const [MISSING, EMPTY] = ['no such file', 'an empty file'];

export async function makePuzzle(seed: number): Promise<Puzzle> {
  const { preparation, commands, words, history } = new PuzzleScript(new Random(seed));
  const outcomes = await outcomesOf(preparation, parseScript(commands.join('\n')), PATHS);
  invariant(outcomes !== undefined, 'four commands have few enough crash states to try them all');
  const last = outcomes.filter(({ isAfterEnd }) => isAfterEnd);
  const questions = PATHS.map((path, at): Question => {
    const possible = new Set(last.map(({ texts }) => choiceFor(texts[at])));
    const offered = new Set([MISSING, EMPTY, ...words, ...possible]);
    const seen = history.map((each) => each[at] ?? MISSING);
    return {
      path,
      choices: [...offered].map((text) => ({ text, isPossible: possible.has(text) })),
      explanation: explain(seen, possible),
    };
  });
  return { seed, preparation, commands, questions, states: last.length };
}

function choiceFor(text: string | undefined): string {
  if (text === undefined) return MISSING;
  return text === '' ? EMPTY : printable(text.replace(/\n$/, ''));
}

/** `history` is what programs saw under one name, at the start and after each command. */
function explain(history: readonly string[], possible: ReadonlySet<string>): string {
  const changes = history.flatMap((seen, at) =>
    at > 0 && seen !== history[at - 1] ? `${seen} after command ${at}` : [],
  );
  if (changes.length === 0 && possible.size === 1) return 'No command changes it.';
  const past = [...new Set(history)].filter((seen) => seen !== history.at(-1));
  const [undone, sealed] = [true, false].map((can) =>
    past.filter((seen) => possible.has(seen) === can),
  );
  const strays = [...possible].filter((choice) => choice !== EMPTY && !history.includes(choice));
  return [
    `Programs see ${listed([`${history[0]} at first`, ...changes])}.`,
    sealed.length > 0 &&
      `A flush has put a later state on the disk, which rules out ${listed(sealed)}.`,
    undone.length > 0 &&
      `Nothing forces the latest change to the disk, so a crash can go back to ${undone.join(', or to ')}.`,
    possible.has(EMPTY) &&
      '`>` first makes the file empty, and that can reach the disk without the word.',
    strays.length > 0 &&
      `A new name can reach the disk before the file’s latest text does, and so show ${strays.join(' or ')}.`,
  ]
    .filter(Boolean)
    .join(' ');
}
