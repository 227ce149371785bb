import { patternMatcher } from '../../../../actors/userland/shell/glob';
import { parseScript, ShellSyntaxError } from '../../../../actors/userland/shell';
import { parseMode } from '../../../../actors/userland/shell/modes';
import { Operator } from '../operator';

function syntaxError(text: string): ShellSyntaxError {
  try {
    parseScript(text);
  } catch (error) {
    if (error instanceof ShellSyntaxError) return error;
  }
  throw new Error(`${text} was accepted`);
}

describe('words', () => {
  const sh = new Operator();

  test.each([
    [`echo a   b`, 'a b\n'],
    [`echo 'a   b' "c  d" e\\ \\ f`, 'a   b c  d e  f\n'],
    [`echo a'b'"c"''`, 'abc\n'],
    [`echo '' x`, ' x\n'],
    [`echo "a\\"b\\\\c\\d" '\\'`, 'a"b\\c\\d \\\n'],
    [`echo a#b # comment; echo no`, 'a#b\n'],
    [`echo '#;&>' \\; \\$x '$x' 5$`, '#;&> ; $x $x 5$\n'],
    [`echo a\\\nb \\\n c`, 'ab c\n'],
    [`echo "a\nb"`, 'a\nb\n'],
    [`\n\n echo a;echo b\n\n`, 'a\nb\n'],
    [`false; echo $? "$?"; echo $?`, '1 1\n0\n'],
    [`false && echo a || echo b && echo c`, 'b\nc\n'],
    [`echo -n a; echo -e 'b\\tc'`, 'ab\tc\n'],
    [`printf '%s=%03d %x%%\\n' a 7 255 b -2 1`, 'a=007 ff%\nb=-02 1%\n'],
  ])('%j prints %j', (script, out) => expect(sh.run(script).out).toBe(out));
});

describe('syntax that is refused', () => {
  test.each([
    ['ls |& wc', /2>&1 \|/],
    ['ls | | wc', /missing before \|/],
    ['echo $HOME', /variables/],
    ['x=1', /variables/],
    ['echo `pwd`', /substitution/],
    ['for f in a; do ls; done', /loops/],
    ['cat <<END', /here-documents/],
    ['; ls', /missing before ;/],
    ['ls >', /needs the name of a file/],
    ['ls 5> f', /descriptors 0, 1 and 2/],
  ])('%s', (text, problem) => {
    expect(syntaxError(`ls\n${text}\n`)).toMatchObject({ line: 2, unfinished: false });
    expect(syntaxError(text).problem).toMatch(problem);
  });

  test.each(["echo 'a", 'echo "a', 'echo a\\', 'true &&', 'true ||\n'])(
    '%j could be finished by another line',
    (text) => expect(syntaxError(text).unfinished).toBe(true),
  );

  test('none of a script runs if its last line is wrong', () => {
    const sh = new Operator();
    expect(() => sh.run('mkdir /made\necho "open')).toThrow('line 2');
    expect(sh.out('ls /')).toBe('');
  });
});

test.each([
  ['*.c', 'a.c', true],
  ['*.c', 'a.ch', false],
  ['a?c', 'aéc', true],
  ['[a-c]*', 'b1', true],
  ['[!a-c]*', 'b1', false],
  ['[]x]', ']', true],
  ['[[:digit:]]', '7', true],
  ['\\*', 'a', false],
  ['[', '[', true],
  [`${'*a'.repeat(40)}b`, 'a'.repeat(200), false],
])('the pattern %s against %s is %s', (pattern, name, matches) =>
  expect(patternMatcher(pattern)(name)).toBe(matches),
);

test.each([
  ['u+x', 0o100644, 0o744],
  ['+w', 0o100444, 0o644],
  ['go=', 0o106755, 0o4700],
  ['a+X', 0o100644, 0o644],
  ['a+X', 0o040600, 0o711],
  ['g=u-w,o-r', 0o100704, 0o750],
  ['u+s,+t', 0o040755, 0o5755],
  ['0640', 0o104777, 0o640],
])('the mode %s changes %d to %d', (text, before, after) =>
  expect(parseMode(text, 0o022)(before)).toBe(after),
);
