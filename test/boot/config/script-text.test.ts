import { MAX_SCRIPT_BYTES, readScript, streamScript } from '../../../boot/config/script-text';

async function streamed(chunks: (string | Uint8Array)[]) {
  async function* source() {
    for (const chunk of chunks) yield Buffer.from(chunk);
  }
  const scripts = [];
  for await (const script of streamScript(source(), 'input')) scripts.push(script);
  return scripts;
}

const TEXT = "echo 'é\nb' &&\n ls \\\n /\n# note\nsync";

test.each(['utf8', 'latin1', 'utf16le'] as const)(
  'a script in %s reads the same wherever a pipe happens to cut it',
  async (encoding) => {
    const bytes = Buffer.from(TEXT.replaceAll('\n', '\r\n'), encoding);
    for (let cut = 0; cut <= bytes.length; cut++) {
      const scripts = await streamed([bytes.subarray(0, cut), bytes.subarray(cut)]);
      expect(scripts.flat()).toEqual(readScript(TEXT, 'input'));
    }
  },
);

test('a whole line is given before the next has come', async () => {
  const scripts = await streamed(['sync\nls', ' /\n']);
  expect(scripts.map((script) => script.length)).toEqual([1, 1, 0]);
});

test('an error counts lines from the start of the input', async () => {
  await expect(streamed(['sync\n\n', "ls\necho 'open\n"])).rejects.toThrow(/^input: line 4: /);
});

test('non-breaking spaces are spaces in a file, and data in what was typed', () => {
  const text = "echo 'a\u00a0b'";
  expect(readScript(Buffer.from(text), 'file')).toEqual(readScript("echo 'a b'", '-c'));
  expect(readScript(text, '-c')).not.toEqual(readScript("echo 'a b'", '-c'));
});

test('a script past the limit is refused', () => {
  expect(() => readScript(new Uint8Array(MAX_SCRIPT_BYTES + 1), 'big')).toThrow('big: larger than');
});
