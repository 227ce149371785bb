import { OpenFlag } from 'bgfsck';
import { Operator, ROOT, TWO_VOLUMES, USR } from '../operator';

const disks = { [ROOT]: 'new:32m:-U -b 4096 -f 512 -i 2048', [USR]: 'new:4m:-U' };

/** `/deep/NAME/NAME/...`, with a file of two names and a symbolic link at the bottom. */
export function withTree(name: string, depth: number): { operator: Operator; bottom: string } {
  const operator = new Operator({ fstab: TWO_VOLUMES, disks });
  operator.system.run(function* (sys) {
    for (const path of ['/deep', ...Array<string>(depth).fill(name)]) {
      yield* sys.mkdir({ path, mode: 0o755 });
      yield* sys.chdir({ path });
    }
    const flags = OpenFlag.O_WRONLY | OpenFlag.O_CREAT;
    const fd = yield* sys.open({ path: 'leaf', flags, mode: 0o644 });
    yield* sys.write({ fd, data: Buffer.from('text\n') });
    yield* sys.link({ path: 'twin', existing: 'leaf' });
    yield* sys.symlink({ path: 'way', target: 'leaf' });
  });
  return { operator, bottom: `/deep${`/${name}`.repeat(depth)}` };
}
