/** What the compiler says of a user's program that watches the trace. */
import { join } from 'node:path';
import * as ts from 'typescript';
import { PROJECT } from '../support/cli';

const LINES = {
  narrowed: `trace.pipe(ofType('disk.write')).subscribe((e) => e.offset.toFixed() + e.data.toFixed());`,
  several: `trace.pipe(ofType('mkdir', 'rmdir')).subscribe((e) => e.path.length);`,
  compared: `trace.subscribe((e) => e.type === 'softdep.rollback' && e.rule.length);`,
  withoutFields: `trace.pipe(ofType('sync')).subscribe((e) => e.seq.toFixed());`,
  anyField: `trace.subscribe(({ device, type }) => String(device) + type.length);`,
  actorsUnion: `const message: DiskDriverMessage = { type: 'disk.read', device: '', offset: 0, length: 0 };`,
  misspelt: `trace.pipe(ofType('disk.wirte'));`,
  misspeltComparison: `trace.subscribe((e) => e.type === 'softdep.rolback');`,
  wrongFieldType: `trace.pipe(ofType('disk.write')).subscribe((e) => e.offset.toUpperCase());`,
  othersField: `trace.pipe(ofType('disk.write')).subscribe((e) => e.path.length);`,
  othersMessage: `const wrong: DiskDriverMessage = { type: 'cache.flush', device: '' };`,
};

test('a misspelt type does not compile, and a narrowed event has typed fields', () => {
  const path = join(PROJECT, 'program.ts');
  const first = `import { boot, ofType, type DiskDriverMessage } from './boot'; const { trace } = boot();`;
  const text = [first, ...Object.values(LINES)].join('\n');
  const options = {
    strict: true,
    skipLibCheck: true,
    target: ts.ScriptTarget.ES2023,
    module: ts.ModuleKind.Node16,
  };
  const host = ts.createCompilerHost(options);
  const { readFile } = host;
  host.readFile = (name) => (name === path ? text : readFile(name));
  const program = ts.createProgram([path], options, host);
  const source = program.getSourceFile(path)!;
  const refused = program
    .getSemanticDiagnostics(source)
    .map(({ start }) => Object.keys(LINES)[source.getLineAndCharacterOfPosition(start!).line - 1]);
  expect(refused).toEqual([
    'misspelt',
    'misspeltComparison',
    'wrongFieldType',
    'othersField',
    'othersMessage',
  ]);
});
