/** `bgfsck mount`: one volume of an image, on a machine of its own, as a folder of the host. */
import { InputError, type SystemOptions } from '../../boot';
import { OrderedImage } from '../../boot/host/ordered-image';
import { openVolume } from '../../boot/host/volume-file';
import { System } from '../../boot/system';
import { DiskStore } from '../../actors/disk-driver/store';
import { Mount, requireMountPoint } from '../fuse';
import { INSTANT_HARDWARE } from '../fuse/pacer';
import { defineCommand, parseArguments } from './arguments';
import { outliveReader, tell, writeError } from './output';

interface Flags {
  readonly write?: boolean;
  readonly allowOther?: boolean;
}

const DEVICE = '/dev/ada0';
/** The check and mount(8) both name the device before what they have to say. */
const REMARK = new RegExp(`${DEVICE}(?: on /)?: `);
const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

export async function main(args: string[]): Promise<number> {
  const command = defineCommand(
    'mount',
    'Shows a UFS volume as a folder, through FUSE on Linux, until Ctrl-C or umount.',
    ['bgfsck mount -w disk.img ./disk'],
  )
    .argument('<IMAGE>', 'a file or a device; IMAGE@p2 chooses among partitions')
    .argument('<DIR>', 'a folder that exists')
    .option('-w, --write', 'read and write, under soft updates; otherwise IMAGE never changes')
    .option('--allow-other', "let other users in, as far as the files' permissions allow");
  if (!parseArguments(command, args)) return 0;
  const [spec, directory] = command.args;
  const { write: writable = false, allowOther } = command.opts<Flags>();
  const mountPoint = requireMountPoint(directory);
  outliveReader();

  const { medium, file } = openVolume(spec, { writable, choosesPartition: !writable });
  try {
    const image = new OrderedImage(writable ? medium : DiskStore.over(medium), () => file.flush());
    let isTalking = false;
    const system = bootOn(image, spec, writable, (data) => isTalking && writeError(data));
    isTalking = true;
    const check = system.checking ? ', and is being checked in the background' : '';
    try {
      const mount = await Mount.start(system, mountPoint, {
        isShared: false,
        pace: 'host-date',
        readOnly: !writable,
        allowsOthers: allowOther,
        flush: () => image.flush(),
      });
      await serve(
        mount,
        `${spec} is on ${directory}, ${writable ? 'read-write' : 'read-only'}${check}`,
      );
    } catch (error) {
      // After a fault of ours, the machine is not to be trusted with another write.
      isTalking = false;
      if (error instanceof InputError) system.halt();
      throw error;
    }
    system.waitForChecks();
    isTalking = false;
    system.halt();
    if (image.failure) throw image.failure;
    if (writable) file.flush();
    return 0;
  } finally {
    file.close();
  }
}

function bootOn(
  image: OrderedImage,
  spec: string,
  writable: boolean,
  onConsole: SystemOptions['onConsole'],
): System {
  const system = new System(
    {
      fstab: `${DEVICE} / ufs ${writable ? 'rw,noatime,softdep 0 1' : 'ro 0 0'}`,
      disks: { [DEVICE]: spec.startsWith('new:') || spec === 'absent' ? `./${spec}` : spec },
      // The seed also draws the generation numbers of new inodes.
      seed: Date.now(),
      ...INSTANT_HARDWARE,
      rc: { background_fsck_delay: 0, background_fsck_downgrade: true },
      watcher: image,
      onConsole,
    },
    { openImage: () => image, close: () => undefined },
  );
  if (system.boot().state === 'multiuser') return system;
  const remarks = system.console.split('\n').flatMap((line) => line.split(REMARK).slice(1));
  const reason = remarks.at(-1) ?? 'see what fsck_ffs -fn says of it';
  throw new InputError(`${spec}: cannot be mounted: ${reason}`);
}

async function serve(mount: Mount, greeting: string): Promise<void> {
  const stop = (): void =>
    void mount.unmount().then((wasIdle) => {
      if (!wasIdle) tell('the folder was in use; programs that have its files open get errors');
    });
  for (const signal of SIGNALS) process.on(signal, stop);
  tell(`${greeting}; Ctrl-C unmounts it`);
  await mount.ended;
}
