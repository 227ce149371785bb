/** A row for each device: where its bytes come from, and buttons to put an image in or take one out. */
import { button, fill, h, withAttributes } from '../../report/client/dom';
import type { Connection } from './connection';
import { type Problem, prose, verbatim } from './widgets';

/** Long enough for a browser to have begun the download. */
const KEEP_URL_MS = 60_000;
const HELP =
  '`new:SIZE:FLAGS` is a new volume, and `-U` gives it soft updates. An image may be raw or gzip, and `NAME@p2` is a partition. The file is never changed, and never leaves this computer.';

export class DiskList {
  readonly element: HTMLElement;
  private readonly rows = h('div');
  private fields = new Map<string, HTMLInputElement>();
  private given: Readonly<Record<string, string>> = {};

  constructor(
    private readonly connection: Connection,
    private readonly problem: Problem,
    private readonly restart: () => Promise<unknown>,
  ) {
    this.element = h('div', this.rows, h('p.muted', h('small', prose(HELP))));
    connection.onUpdate(({ status: { devices } }) => {
      if (devices.join() !== [...this.fields.keys()].join()) this.draw(devices);
    });
  }

  /** As for `--disk`. An empty field is left to the default. */
  get sources(): Record<string, string> {
    const typed = [...this.fields].map(([device, field]) => [device, field.value.trim()] as const);
    return Object.fromEntries(typed.filter(([, source]) => source !== ''));
  }

  show(sources: Readonly<Record<string, string>>): void {
    this.given = sources;
    this.draw([...this.fields.keys()]);
  }

  async useImage(file: File, field = [...this.fields.values()].at(0)): Promise<void> {
    const { name } = file;
    if (
      !field ||
      !(await this.problem.attempt(() => this.connection.ask({ kind: 'addImage', name, file })))
    )
      return;
    field.value = name;
    await this.restart();
  }

  private draw(devices: readonly string[]): void {
    const sources = new Map(Object.entries(this.given));
    this.fields = new Map(
      devices.map((device) => {
        const field = withAttributes(verbatim(h('input'), `Source of ${device}`), {
          placeholder: 'new:64m:-U',
        });
        field.value = sources.get(device) ?? '';
        return [device, field];
      }),
    );
    fill(
      this.rows,
      [...this.fields].map(([device, field]) => this.row(device, field)),
    );
  }

  private row(device: string, field: HTMLInputElement): HTMLElement {
    const picker = withAttributes(h('input'), { type: 'file', hidden: '' });
    picker.addEventListener('change', () => {
      const file = picker.files?.item(0);
      if (file) void this.useImage(file, field);
      picker.value = '';
    });
    const download = button(
      'tool',
      () => this.problem.attempt(() => this.download(device)),
      'Download',
    );
    return h(
      'div.disk',
      h('code', device),
      field,
      picker,
      button('tool', () => picker.click(), 'Use an image…'),
      download,
    );
  }

  private async download(device: string): Promise<void> {
    const { name, file } = await this.connection.ask({ kind: 'download', device });
    const href = URL.createObjectURL(file);
    withAttributes(h('a'), { href, download: name }).click();
    setTimeout(() => URL.revokeObjectURL(href), KEEP_URL_MS);
  }
}
