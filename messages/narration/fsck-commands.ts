/** The messages to fsck and fsck_ffs, as the command lines that they stand for. */
import { asNumber, asRecord, asText, type RecordedEvent } from './fields';
import { statusText } from './flags';

const MODE_FLAGS: Readonly<Record<string, string | undefined>> = {
  foreground: '-F',
  background: '-B',
};

/** "fsck_ffs -B -p /dev/ada0p2". Undefined for any other message. */
export function commandOf({ type, device, mode, options }: RecordedEvent): string | undefined {
  switch (type) {
    case 'fsck.run':
      return line('fsck', MODE_FLAGS[asText(mode)], ...flagsOf(options));
    case 'fsck_ffs.canDefer':
      return line('fsck_ffs', '-F', asText(device));
    case 'fsck_ffs.check':
      return line('fsck_ffs', ...flagsOf(options), asText(device));
    case 'fsck_ffs.checkInBackground':
      return line('fsck_ffs', '-B', ...flagsOf(options), asText(device));
    default:
      return undefined;
  }
}

/** "fsck_ffs -F /dev/ada0p2: 7 (clean)". */
export function outcomeOf(request: RecordedEvent, { result, error }: RecordedEvent): string {
  const status = statusText(asNumber(result), request.type === 'fsck_ffs.canDefer');
  return `${commandOf(request) ?? ''}: ${error === undefined ? status : asText(error)}`;
}

function flagsOf(options: unknown): (string | undefined)[] {
  const { preen, answer, force, skipClean, superblockSector } = asRecord(options);
  return [
    skipClean ? '-C' : undefined,
    force ? '-f' : undefined,
    preen ? '-p' : undefined,
    answer === undefined ? undefined : `-${asText(answer).charAt(0)}`,
    superblockSector === undefined ? undefined : `-b ${asNumber(superblockSector)}`,
  ];
}

function line(...words: (string | undefined)[]): string {
  return words.filter((word) => typeof word === 'string').join(' ');
}
