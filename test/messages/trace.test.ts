import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { boot, createSystem, ofType, type TraceEvent } from 'bgfsck';
import { PROJECT } from '../support/cli';
import { copyOf, LENT_FIELDS, LENT_REPLIES } from '../support/strict-bus';

test('ofType lets through the types that it names, and no others', () => {
  const system = boot();
  const seen: string[] = [];
  system.trace
    .pipe(ofType('mkdir', 'rmdir'))
    .subscribe(({ type, path }) => seen.push(`${type} ${path}`));
  system.shell.run('mkdir /a; echo x > /b; rmdir /a');
  expect(seen).toEqual(['mkdir /a', 'rmdir /a']);
});

test('events that a watcher causes reach every watcher in order', () => {
  const system = boot();
  const events: TraceEvent[] = [];
  system.trace.pipe(ofType('mkdir')).subscribe(() => system.kill('disk-driver'));
  system.trace.subscribe((event) => events.push(event));
  system.shell.run('mkdir /a');
  expect(events.map(({ type }) => type)).toContain('actor.died');
  expect(events.map(({ seq }) => seq)).toEqual(events.map((_, at) => events[0].seq + at));
});

test('the option inspect sees all four charts', () => {
  const seen = new Set<unknown>();
  createSystem({
    inspect: { next: ({ actorRef }) => seen.add(Reflect.get(actorRef, 'logic').id) },
  }).boot();
  expect([...seen].filter(Boolean).sort()).toEqual([
    'boot',
    'mount-suspend',
    'supervisor',
    'volume-check',
  ]);
});

test('the strict bus spares just what the protocols call a loan', () => {
  const folder = join(PROJECT, 'messages');
  const lending = readdirSync(folder)
    .filter((name) => name.endsWith('.ts'))
    .flatMap(
      (name) =>
        readFileSync(join(folder, name), 'utf8').match(/(?<=^ {2})\w+(?=\(.*\bLoan\b)/gm) ?? [],
    );
  const spared = [...LENT_REPLIES, ...Object.keys(LENT_FIELDS)].map((type) => type.split('.')[1]);
  expect(lending.sort()).toEqual(spared.sort());
});

test('the strict bus refuses a message that is not plain data', () => {
  expect(() => copyOf({ table: new Map() })).toThrow('a message holds a Map');
  expect(() => copyOf({ list: [() => 0] })).toThrow('a message holds a function');
});
