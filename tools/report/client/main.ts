/** The report's script. Nothing here parses text as HTML, so users' text can only ever be text. */
import type { ReportData } from '../data';
import { h } from './dom';
import { showExploration } from './explore-page';
import { showRun } from './run-page';
import { followSystemTheme } from './theme';
import { takeData } from './unpack';

async function main(): Promise<void> {
  followSystemTheme();
  const data = takeData('data') as ReportData;
  document.title = data.title;
  await (data.kind === 'run' ? showRun(data) : showExploration(data));
  document.body.dataset.ready = '';
}

main().catch((error: unknown) => {
  document.body.append(h('p.notice', `This report cannot be shown: ${String(error)}`));
  throw error;
});
