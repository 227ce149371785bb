/** The paper's Figure 1 in text: a snapshot's pointer for each block of the volume. */
import { count, plural } from '../../../../messages/narration/words';
import type { BlockRun, BlockState } from '../../../../messages/snapshot-manager';
import type { Superblock } from '../../../../ufs/superblock';
import { tabulate } from '../../shell/format';

const COLUMNS = 64;
const MOST_ROWS = 8;
const MOST_RUNS = 12;

/** Where one character stands for several blocks, it shows the state that comes first here. */
const STATES: Readonly<Record<BlockState, readonly [mark: string, name: string, meaning: string]>> =
  {
    claimed: ['K', 'claimed', 'freed since, and kept for the snapshot where it is'],
    copied: [
      'C',
      'copied',
      'changed since, or copied at the start; the old contents are elsewhere',
    ],
    notCopied: ['#', 'not copied', 'unchanged, so it is read from the volume'],
    ownedBySnapshot: ['s', 'snapshot', "a snapshot's own block, never copied"],
    notUsed: ['.', 'not used', 'free when the snapshot was taken, so never copied'],
  };
const PRECEDENCE = Object.keys(STATES) as BlockState[];

export function figureLines(runs: readonly BlockRun[], fs: Superblock): string[] {
  const total = (chosen: readonly BlockRun[]): number =>
    chosen.reduce((sum, run) => sum + run.count, 0);
  const blocks = total(runs);
  const blocksPerCell = Math.ceil(blocks / (COLUMNS * MOST_ROWS));
  const legend = PRECEDENCE.map((state) => {
    const [mark, name, meaning] = STATES[state];
    return [
      ` ${mark}`,
      name,
      count(total(runs.filter((run) => run.state === state))),
      ` ${meaning}`,
    ];
  });
  return [
    `A snapshot of ${plural(blocks, 'block')} of ${fs.blockBytes / 1024} KB, ${blocksPerCell} to a character:`,
    ...mapRows(runs, blocks, blocksPerCell),
    ...tabulate(legend, 'llrl'),
    ...heldRuns(runs, fs),
  ];
}

function mapRows(runs: readonly BlockRun[], blocks: number, blocksPerCell: number): string[] {
  const ranks = new Array<number>(Math.ceil(blocks / blocksPerCell)).fill(PRECEDENCE.length);
  for (const { first, count, state } of runs) {
    for (
      let cell = Math.floor(first / blocksPerCell);
      cell * blocksPerCell < first + count;
      cell++
    ) {
      ranks[cell] = Math.min(ranks[cell], PRECEDENCE.indexOf(state));
    }
  }
  const marks = ranks.map((rank) => STATES[PRECEDENCE[rank]][0]).join('');
  return Array.from({ length: Math.ceil(marks.length / COLUMNS) }, (_, row) => {
    const label = String(row * COLUMNS * blocksPerCell).padStart(String(blocks).length + 1);
    return `${label} ${marks.slice(row * COLUMNS, (row + 1) * COLUMNS)}`;
  });
}

/** The pointers that are addresses. */
function heldRuns(runs: readonly BlockRun[], { fragmentsPerBlock }: Superblock): string[] {
  const held = runs.filter(({ state }) => state === 'copied' || state === 'claimed');
  const rows = held
    .slice(0, MOST_RUNS)
    .map(({ first, count, address }) => [
      count === 1 ? ` block ${first}` : ` blocks ${first}-${first + count - 1}`,
      `(at ${first * fragmentsPerBlock})`,
      address === undefined ? 'claimed' : `copied to ${address}`,
    ]);
  const others =
    held.length > MOST_RUNS ? [` and ${plural(held.length - MOST_RUNS, 'more run')}`] : [];
  return ['The blocks that it holds:', ...tabulate(rows, 'lll'), ...others];
}
