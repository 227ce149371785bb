/** An event's fields in words. A type with no phrase of its own gets `name=value` for each field. */
import type { TraceEventType } from '../trace';
import { asHandle, asNumber, asRecord, asText, ENVELOPE, type RecordedEvent } from './fields';
import { flagsField, statusText } from './flags';
import { commandOf } from './fsck-commands';
import type { Names } from './names';
import type { VolumeNames } from './volume-names';
import { duration, plural, reclaimed } from './words';

const MAX_VALUE_CHARACTERS = 160;

/** The device ends the line, and the others are whole structures. */
const UNSPOKEN: ReadonlySet<string> = new Set([
  'device',
  'geometry',
  'previous',
  'storage',
  'copy',
]);

type Phrase = (event: RecordedEvent, volume: VolumeNames, names: Names) => string;

const buffer: Phrase = ({ address }, volume) => volume.buffer(asNumber(address));

const sectors: Phrase = ({ data, length, offset }) =>
  `${asNumber(data ?? length)} bytes at ${asNumber(offset)}`;

const extent: Phrase = ({ address, fragments }) =>
  fragments === 1
    ? `fragment ${asNumber(address)}`
    : `fragments ${asNumber(address)}-${asNumber(address) + asNumber(fragments) - 1}`;

const gate: Phrase = ({ pid, call }, _, names) =>
  `${names.process(`process:${asNumber(pid)}`) ?? 'process'}[${asNumber(pid)}] in ${asText(call)}`;

/** The name that a message is about, ahead of its other fields. */
const place: Phrase = ({ directory, name, ...others }, volume, names) => {
  const rest = `${others.file === undefined ? '' : 'for '}${eachField(others, volume, names)}`;
  return `${valueOf({ directory, name }, volume, names)} ${rest}`.trimEnd();
};

const entry: Phrase = (event, volume, names) =>
  `${valueOf(event.entry, volume, names)} in ${volume.inode(asNumber(event.directory), 'directory')}`;

function update(volume: VolumeNames, number: unknown): string {
  return volume.updates.get(asNumber(number)) ?? `update ${asNumber(number)}`;
}

const PHRASES = new Map<string, Phrase>(
  Object.entries({
    'actor.died': ({ actor, unanswered }, _, names) =>
      names.party(asText(actor)) +
      (unanswered ? `, with ${plural(asNumber(unanswered), 'request')} unanswered` : ''),
    'actor.restarted': ({ actor }) => asText(actor),
    'actor.abandoned': ({ actor }) => `${asText(actor)}, whose disk has now failed`,
    'cache.find': buffer,
    'cache.read': buffer,
    'cache.create': buffer,
    'cache.release': (event, volume, names) =>
      buffer(event, volume, names) + (event.dirty ? ', dirty' : ''),
    'console.log': ({ text }) => doubleQuoted(asText(text)),
    'console.shown': ({ text }) => doubleQuoted(asText(text).replace(/\n$/, '')),
    'disk.read': sectors,
    'disk.resent': sectors,
    'disk.write': (event, volume, names) =>
      (event.kind === undefined
        ? ''
        : `${volume.contents(asText(event.kind), asNumber(event.owner))}, `) +
      sectors(event, volume, names),
    'disk.written': (event, volume, names) =>
      `write ${asNumber(event.number)}, ${sectors(event, volume, names)}`,
    'disk.throttled': ({ sleepMicros }) => `for ${duration(asNumber(sleepMicros))}`,
    'ffs.allocated': extent,
    'ffs.create': place,
    'ffs.link': place,
    'ffs.lookup': place,
    'ffs.remove': place,
    'ffs.freed': extent,
    'fsck_ffs.finished': ({ status, directories, files, fragments }) => {
      const got = reclaimed(asNumber(directories), asNumber(files), asNumber(fragments));
      return `status ${statusText(asNumber(status))}, reclaimed ${got || 'nothing'}`;
    },
    'gate.waiting': gate,
    'gate.admitted': gate,
    power: ({ state }) => asText(state),
    'snapshot.copied': ({ address, copy, inode }, volume) =>
      `${volume.buffer(asNumber(address))} to ${asNumber(copy)}, for ${volume.inode(asNumber(inode))}`,
    'snapshot.mapped': ({ inode, first, pointers }, volume) =>
      `${volume.inode(asNumber(inode))} from block ${asNumber(first)}: ${asText(pointers).slice(0, MAX_VALUE_CHARACTERS)}`,
    'snapshot.step': ({ step, name }) => `${asNumber(step)}: ${asText(name)}`,
    'softdep.bitmapChanged': ({ group }, volume) => volume.contents('group', asNumber(group)),
    'softdep.nameAdded': entry,
    'softdep.nameRemoved': entry,
    'softdep.pending': (event, volume) => update(volume, event.update),
    'softdep.done': (event, volume) => update(volume, event.update),
    'softdep.depends': (event, volume) =>
      `${update(volume, event.update)} waits for ${update(volume, event.on)} [${asText(event.rule)}]`,
    'softdep.rollback': ({ what, waitsFor, rule }, volume) =>
      `${volume.update(asText(what))} is left out, waiting for ` +
      `${volume.update(asText(waitsFor))} [${asText(rule)}]`,
    transition: ({ machine, state }) => `${asText(machine)}: ${asText(state)}`,
  } satisfies Partial<Record<TraceEventType, Phrase>>),
);

export function phraseOf(event: RecordedEvent, names: Names): string {
  const command = commandOf(event);
  if (command !== undefined) return command;
  const phrase = (PHRASES.get(event.type) ?? eachField)(event, names.on(event.device), names);
  if (typeof event.device !== 'string') return phrase;
  const why =
    event.type === 'transition' && event.reason ? `, because ${asText(event.reason)}` : '';
  return `${phrase} on ${event.device}${why}`.trimStart();
}

function eachField(event: RecordedEvent, volume: VolumeNames, names: Names): string {
  let words = '';
  for (const name in event) {
    const value = event[name];
    if (ENVELOPE.has(name) || UNSPOKEN.has(name)) continue;
    if (value === false || (Array.isArray(value) && value.length === 0)) continue;
    if (name === 'options' || name === 'changes') {
      const inner = eachField({ ...asRecord(value), ...envelopeOf(event) }, volume, names);
      words = `${words} ${inner}`.trim();
      continue;
    }
    const label = name === 'file' && words === '' ? '' : `${name}=`;
    const word =
      (typeof value === 'number' ? numberField(event, name, value, volume, names) : undefined) ??
      (value === true ? name : label + valueOf(value, volume, names));
    words = words === '' ? word : `${words} ${word}`;
  }
  return words;
}

function envelopeOf({ seq, time, from, to, type, cause }: RecordedEvent): RecordedEvent {
  return { seq, time, from, to, type, cause };
}

function numberField(
  { from, type }: RecordedEvent,
  name: string,
  value: number,
  volume: VolumeNames,
  names: Names,
): string | undefined {
  switch (name) {
    case 'inode':
    case 'directory':
      return volume.inode(value, name);
    case 'address':
      return /^(cache|softdep)\./.test(type) ? volume.buffer(value) : undefined;
    case 'data':
      return `${value} bytes`;
    case 'mode':
    case 'mask':
      return `${name}=0${value.toString(8)}`;
    case 'fd': {
      const path = names.descriptor(from, value);
      return path === undefined ? undefined : `fd=${value} (${path})`;
    }
    default:
      return flagsField(type, name, value);
  }
}

function valueOf(value: unknown, volume: VolumeNames, names: Names): string {
  if (typeof value === 'string') return /^[\w./:-]+$/.test(value) ? value : doubleQuoted(value);
  if (typeof value !== 'object' || value === null) return String(value);
  const file = asHandle(value);
  if (file) return names.on(file.device).inode(file.inode);
  const { directory, name, inode, kind } = asRecord(value);
  if (typeof name === 'string' && directory !== undefined) {
    return `${doubleQuoted(name)} in ${valueOf(directory, volume, names)}`;
  }
  // A directory entry, or deferred work.
  if (typeof inode === 'number') {
    return `${typeof name === 'string' ? doubleQuoted(name) : asText(kind)} for ${volume.inode(inode)}`;
  }
  if (Array.isArray(value) && asRecord(value[0]).inode !== undefined) {
    return value.map((item) => valueOf(asRecord(item), volume, names)).join(', ');
  }
  const json = JSON.stringify(value);
  return json.length > MAX_VALUE_CHARACTERS ? `${json.slice(0, MAX_VALUE_CHARACTERS)}...` : json;
}

function doubleQuoted(text: string): string {
  return `"${text.replace(/["\\]/g, '\\$&')}"`;
}
