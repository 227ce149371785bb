/** What the name of a device says, as each system spells it. */

/** In each, the first group is the disk. The first that matches counts. */
const PARTITION_NAMES = [
  /^([0-9a-f]{16}|ROOT)\.[a-p]$/, // OpenBSD's disk ids; NetBSD's boot disk
  /^(disk\/by-[a-z]+\/.+)-part\d+$/, // Linux: disk/by-id/ata-X-part2
  /^(diskid\/.+?)(?:[ps]\d+[a-h]?)$/, // FreeBSD: diskid/DISK-X1p2
  /^((?:[shv]|xv)d[a-z]+)\d+$/, // Linux: sda1, vdb2
  /^(nvme\d+n\d+)p\d+$/, // Linux: nvme0n1p2
  // The BSDs: ada0p2, da0s1a, wd0e, mirror/gm0s1a, and Linux's mmcblk0p1
  /^((?:(?:mirror|raid3?|stripe|concat|multipath)\/)?[a-z]+\d+)(?:[ps]\d+[a-p]?|[a-p])$/,
];

/** The disk that a device is on. A label or a UUID does not say, and counts as a disk of its own. */
export function diskOf(device: string): string {
  const name = device.replace(/^\/dev\//, '').replace(/(\.(eli|bde|journal|nop))+$/, '');
  const disk = PARTITION_NAMES.map((pattern) => pattern.exec(name)?.[1]).find(Boolean) ?? name;
  // That unit is the memory-disk driver's.
  return disk === 'md' ? 'md.fstab' : disk;
}

/** The name that takes the fewest edits to reach from `name`. */
export function nearestName(name: string, names: readonly string[]): string | undefined {
  const distances = names.map((other) => editDistance(name, other));
  return names[distances.indexOf(Math.min(...distances))];
}

function editDistance(from: string, to: string): number {
  let above = Array.from({ length: to.length + 1 }, (_, column) => column);
  for (let row = 0; row < from.length; row++) {
    const current = [row + 1];
    for (let column = 0; column < to.length; column++) {
      const replace = above[column] + Number(from[row] !== to[column]);
      current.push(Math.min(replace, above[column + 1] + 1, current[column] + 1));
    }
    above = current;
  }
  return above[to.length];
}

/** `/dev/ada0p2` is saved as `ada0p2.img`, and `/dev/gpt/root` as `gpt_root.img`. */
export function imageName(device: string): string {
  return `${device.replace(/^\/dev\//, '').replace(/[/\\:*?"<>|\p{Cc}]/gu, '_')}.img`;
}
