/** Types at a machine's shell, and tells apart what each script printed. */
import { boot, type System, type SystemOptions } from '../../../boot';
import { decodeText } from '../../../ufs/names';

export const TWO_VOLUMES = '/dev/ada0p2 / ufs rw 1 1\n/dev/ada1p1 /usr ufs rw 2 2';
export const ROOT = '/dev/ada0p2';
export const USR = '/dev/ada1p1';

export class Operator {
  readonly system: System;
  private text = { out: '', error: '' };

  constructor(options: SystemOptions = {}) {
    this.system = boot({
      ...options,
      onConsole: (data, stream) => (this.text[stream] += decodeText(data)),
    });
  }

  run(script: string): { out: string; error: string; failed: boolean } {
    const { shell } = this.system;
    this.text = { out: '', error: '' };
    shell.failed = false;
    shell.run(script);
    return { ...this.text, failed: shell.failed };
  }

  /** The standard output of a script that must succeed. */
  out(script: string): string {
    const { out, error, failed } = this.run(script);
    if (failed) throw new Error(`${script}\nfailed:\n${out}${error}`);
    return out;
  }

  lines(script: string): string[] {
    return this.out(script).split('\n').slice(0, -1);
  }

  /** The standard error of a script that must fail. */
  error(script: string): string {
    const { out, error, failed } = this.run(script);
    if (!failed) throw new Error(`${script}\ndid not fail:\n${out}${error}`);
    return error.trimEnd();
  }

  /** Every name below a directory, with its status and its contents. */
  describe(directory: string): string {
    const status = `find . -mindepth 1 -exec stat -f '%N %Sp %l %u %g %m %Y' {} +`;
    return this.out(`cd ${directory}; ${status}; find . -type f -exec sha256 {} +; cd /`);
  }

  /** Unmounts everything, and expects a full check to find nothing. */
  expectSound(): void {
    const devices = this.system.volumes.map(({ device }) => device).join(' ');
    const report = this.lines(`wait; cd /; umount -a; mount -ur /; fsck_ffs -fn ${devices}`);
    const routine = /^\*\* |^\d+ files, \d+ used|^$|FILE SYSTEM IS CLEAN/;
    expect(report.filter((line) => !routine.test(line))).toEqual([]);
  }
}
