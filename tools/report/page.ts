/** The page of a run or an exploration. */
import type { Write } from '../trace/format';
import { loadClient } from './bundle';
import type { ReportData, RunDetails } from './data';
import { writeHtmlFile } from './html-file';

export function writePage(write: Write, data: ReportData, details?: RunDetails): void {
  writeHtmlFile(write, { title: 'bgfsck report', ...loadClient(), data: { data, details } });
}
