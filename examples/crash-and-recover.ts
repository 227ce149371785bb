// Pull the plug on a busy machine, boot it again, and watch the lost space come back.
import { boot, checkImage } from 'bgfsck';

const system = boot({ fstab: '/dev/ada0p2 / ufs rw 1 1' });
const { fs } = system;
fs.writeFileSync('/kept', 'safe on the disk\n', { flush: true });
fs.writeFileSync('/scratch', new Uint8Array(1_000_000).fill(1));

// A file that is open but has no name is the surest way to lose space in a crash.
fs.openSync('/scratch');
fs.unlinkSync('/scratch');
system.sync();
system.crash();

system.boot();
const freeBefore = fs.statfsSync('/').bfree;
system.waitForChecks();
const freeAfter = fs.statfsSync('/').bfree;
const kept = fs.readFileSync('/kept', 'utf8');
system.halt();

console.log(system.console);
console.log(`/kept: ${kept.trim()}`);
console.log(`fragments regained: ${freeAfter - freeBefore}`);
console.log(`clean: ${String(checkImage(system.disks['/dev/ada0p2']).clean)}`);
