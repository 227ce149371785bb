/** The report of a run. It takes a trace as it comes, and writes the page at the end. */
import type { Format, Write } from '../trace/format';
import type { Entry } from '../../messages/narration/narrator';
import { writePage } from './page';
import { RunLog, type RunLogOptions } from './run-log';
import { zlibPacker } from './zlib-packer';

export class RunReport implements Format {
  private readonly log: RunLog;

  constructor(
    private readonly write: Write,
    options: RunLogOptions,
  ) {
    this.log = new RunLog(zlibPacker, options);
  }

  add(entry: Entry, isSelected = true): void {
    this.log.add(entry, isSelected);
  }

  finish(): void {
    const { data, details } = this.log.gather({ isOver: true });
    writePage(this.write, data, details);
  }
}
