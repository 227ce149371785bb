/** The playground as one HTML file. Its worker is made from text in the page, so it needs no server. */
import { writeHtmlFile } from '../report/html-file';
import type { Write } from '../trace/format';
import { loadBundles } from './bundle';
import { LESSONS } from './lessons';
import type { PageData } from './protocol';

export function writePlayground(write: Write, fstab?: string): void {
  const { worker, ...client } = loadBundles();
  // JSON leaves out the lessons' judges, which only the worker needs.
  const data: PageData = { worker, lessons: LESSONS, fstab };
  writeHtmlFile(write, {
    title: 'bgfsck playground',
    ...client,
    data: { data },
    allows: ['worker-src blob:'],
    usesWebAssembly: true,
  });
}
