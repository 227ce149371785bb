/** A bad fstab or image gets the message that the command line gives. */
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { createSystem, type SystemOptions } from 'bgfsck';
import { newVolume } from '../../../boot/disks';
import { DEFAULT_SETUP } from '../../../tools/play/protocol';
import { readBytes } from '../../../ufs/medium';
import { scratchDirectory } from '../../support/outside';
import { Seat } from '../../support/playground';

const ROOT = '/dev/ada0p2';
const folder = scratchDirectory();
const volume = readBytes(newVolume('new:4m:-U'), 0, 4 * 2 ** 20);
const qcow = Buffer.concat([Buffer.from('QFI\xfb\0\0\0\x03', 'latin1'), Buffer.alloc(4096)]);

function refusalOf(options: SystemOptions): string {
  try {
    createSystem(options);
  } catch (error) {
    return (error as Error).message.replaceAll(`${folder}/`, '');
  }
  throw new Error('it was accepted');
}

async function boot(seat: Seat, name: string, bytes: Uint8Array, spec = name): Promise<void> {
  await seat.addImage(name, bytes);
  await seat.ask({
    kind: 'start',
    setup: { ...DEFAULT_SETUP, disks: { [ROOT]: spec } },
    lines: ['df'],
  });
}

test.each<[string, Uint8Array, string?]>([
  ['zeros.img', new Uint8Array(2 ** 20)],
  ['empty.img', new Uint8Array(0)],
  ['disk.qcow2', qcow],
  ['other.qcow2.gz', gzipSync(qcow)],
  ['whole.img', volume, '@p9'],
])('%s is refused, and the old machine runs on', async (name, bytes, partition = '') => {
  writeFileSync(join(folder, name), bytes);
  const seat = await Seat.at({}, 'touch /mine');
  const message = refusalOf({ disks: { [ROOT]: join(folder, name) + partition } });
  await expect(boot(seat, name, bytes, name + partition)).rejects.toMatchObject({ message });
  await seat.type('ls');
  expect(seat.terminal).toMatch(/# ls\nmine\n$/);
});

test('a gzip image boots, unless it has been cut short', async () => {
  const [seat, packed] = [new Seat(), gzipSync(volume)];
  await boot(seat, 'good.gz', packed);
  expect(seat.status.prompt).toBe('/ # ');
  expect(seat.system.disks[ROOT].sizeBytes).toBe(volume.length);
  await expect(boot(seat, 'half.gz', packed.subarray(0, packed.length / 2))).rejects.toThrow(
    'half.gz: damaged gzip file',
  );
});

test('a bad fstab is refused by line', async () => {
  const fstab = `${ROOT} / ufs rw 1 1\n/dev/ada1p1 /var ufs rw one 2\n`;
  await expect(Seat.at({ fstab })).rejects.toMatchObject({
    message: refusalOf({ fstab, fstabName: 'fstab' }),
  });
});
