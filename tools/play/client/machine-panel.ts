/** What the machine is made of: its fstab, its disks, its rules and its faults. */
import { type FaultName, FAULTS } from '../../../messages/disk-driver';
import { RULES } from '../../../messages/soft-updates';
import { button, type Child, fill, h, withAttributes } from '../../report/client/dom';
import { reasonFor } from '../../report/client/views/rules';
import type { Setup } from '../protocol';
import { DiskList } from './disk-list';
import type { Session } from './session';
import { checkbox, Problem, verbatim } from './widgets';

const FAULT_EFFECTS: Record<FaultName, string> = {
  'write-cache': 'Says that a write is done, and stores it later, in any order.',
  'read-errors': 'Fails one read in ten.',
  'write-errors': 'Fails every write.',
  'flaky-writes': 'Fails one write in four.',
  'bad-sector': 'Loses one sector.',
  'bit-flip': 'Changes one bit of one write.',
  'misdirected-write': 'Stores one write in the wrong place.',
};

export class MachinePanel {
  readonly element: HTMLElement;
  private readonly problem = new Problem();
  private readonly fstab = withAttributes(verbatim(h('textarea'), 'fstab'), {
    rows: 5,
    wrap: 'off',
  });
  private readonly disks: DiskList;
  private readonly seed = withAttributes(h('input'), { type: 'number' });
  private readonly background = checkbox(
    true,
    h('code', 'background_fsck'),
    h('small', 'Checks may be put off until the machine is in service.'),
  );
  private readonly rules = RULES.map((rule) =>
    checkbox(true, h('code', rule), h('small', reasonFor(rule))),
  );
  private readonly faults = FAULTS.map((fault) =>
    checkbox(false, h('code', fault), h('small', FAULT_EFFECTS[fault])),
  );
  private readonly reminder = h('span.muted');

  constructor(private readonly session: Session) {
    this.disks = new DiskList(session.connection, this.problem, () => this.restart());
    const section = (title: string, ...children: Child[]): HTMLElement =>
      h('details', h('summary', title), children);
    const form = h(
      'div.panel',
      h('h2', 'fstab'),
      this.fstab,
      h('h2', 'Disks'),
      this.disks.element,
      section(
        'Rules of soft updates',
        this.rules.map(({ element }) => element),
      ),
      section(
        'Faults of the disks',
        this.faults.map(({ element }) => element),
      ),
      section('The boot and the seed', this.background.element, h('label', 'Seed ', this.seed)),
    );
    const restart = button('tool primary', () => this.restart(), 'Restart');
    this.element = h(
      'div.machine',
      form,
      h('div.footer', this.problem.element, h('div.buttons', restart, this.reminder)),
    );
    form.addEventListener('input', () =>
      fill(this.reminder, h('b', 'Your changes count from a restart.')),
    );
    session.onChange(() => this.show(session.setup));
  }

  /** An image that has been dropped on the page becomes the first disk. */
  useImage(file: File): Promise<void> {
    return this.disks.useImage(file);
  }

  private show({ fstab, disks, seed, rc, brokenRules, faults }: Setup): void {
    this.fstab.value = fstab;
    this.disks.show(disks);
    this.seed.valueAsNumber = seed;
    this.background.input.checked = rc.background_fsck !== 'NO';
    RULES.forEach((rule, at) => (this.rules[at].input.checked = !brokenRules.includes(rule)));
    FAULTS.forEach((fault, at) => (this.faults[at].input.checked = faults.includes(fault)));
    fill(this.reminder, 'It boots afresh, on new disks.');
  }

  private restart(): Promise<boolean> {
    const fstab = this.fstab.value;
    // A line that has gone from the fstab takes its disk with it.
    const disks = Object.entries(this.disks.sources).filter(([device]) => fstab.includes(device));
    const setup: Setup = {
      fstab,
      disks: Object.fromEntries(disks),
      seed: this.seed.valueAsNumber,
      rc: this.background.input.checked ? {} : { background_fsck: 'NO' },
      brokenRules: RULES.filter((_, at) => !this.rules[at].input.checked),
      faults: FAULTS.filter((_, at) => this.faults[at].input.checked),
    };
    return this.problem.attempt(() => this.session.restart(setup));
  }
}
