// Which way of saving a file survives a crash? Cut the power after each disk write, and look.
import { boot, type FileSystem } from 'bgfsck';

const WAYS: Record<string, (fs: FileSystem) => void> = {
  overwrite: (fs) => fs.writeFileSync('/config', 'new', { flush: true }),
  rename: (fs) => {
    fs.writeFileSync('/config.new', 'new', { flush: true });
    fs.renameSync('/config.new', '/config');
  },
};

const original = boot();
original.fs.writeFileSync('/config', 'old');
original.halt();

for (const [name, save] of Object.entries(WAYS)) {
  const outcomes = new Set<string>();
  for (let writes = 0, crashed = true; crashed; writes++) {
    const system = original.fork().boot();
    crashed = system.crashAt(`write:${writes}`, () => {
      save(system.fs);
      system.advance(120);
    });
    if (crashed) system.boot();
    outcomes.add(system.fs.readFileSync('/config', 'utf8'));
  }
  console.log(`${name}: ${JSON.stringify([...outcomes].sort())}`);
}
