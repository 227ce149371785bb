/** Whatever the manual points at exists: pages, headings, pictures, source files and npm scripts. */
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { PROJECT } from '../support/cli';

const PAGES = [
  'README.md',
  ...readdirSync(join(PROJECT, 'docs'))
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
];
const RELATIVE_LINK = /\]\((?![a-z]+:)([^)\s]+)\)/g;
const SOURCE_PATH =
  /(?<![\w./-])(?:dist\/)?((?:\.ci|actors|boot|docs|examples|machines|messages|test|tools|ufs)\/[\w./-]*[\w/])/g;
const NPM_SCRIPT = /\bnpm run (?:-s )?([\w:]*\w)/g;

const textOf = (file: string) => readFileSync(join(PROJECT, file), 'utf8');
const proseOf = (page: string) => textOf(page).replace(/^```.*?^```$/gms, '');
const exists = (path: string) => existsSync(join(PROJECT, path));
const found = (pattern: RegExp, text: string) => [...text.matchAll(pattern)].map(([, it]) => it);

/** As GitHub makes them from the headings. */
function anchorsOf(page: string): string[] {
  return found(/^#+ (.*)$/gm, proseOf(page)).map((heading) =>
    heading
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-'),
  );
}

function leadsSomewhere(page: string, link: string): boolean {
  const [path, anchor] = link.split('#');
  const target = path ? join(dirname(page), path) : page;
  return exists(target) && (!anchor || anchorsOf(target).includes(anchor));
}

/** `NAME` is for the reader to fill in, and a `.js` file is built from its `.ts`. */
function isInSource(path: string): boolean {
  return path.includes('NAME') || exists(path.replace(/\.js$/, '.ts'));
}

describe.each(PAGES)('%s', (page) => {
  test('links to files and headings that exist', () => {
    const links = found(RELATIVE_LINK, proseOf(page));
    expect(links.filter((link) => !leadsSomewhere(page, link))).toEqual([]);
  });

  test('names source files that exist', () => {
    const paths = found(SOURCE_PATH, textOf(page).replace(RELATIVE_LINK, ']'));
    expect(paths.filter((path) => !isInSource(path))).toEqual([]);
  });

  test('names npm scripts that exist', () => {
    const { scripts } = JSON.parse(textOf('package.json'));
    expect(found(NPM_SCRIPT, textOf(page)).filter((name) => !(name in scripts))).toEqual([]);
  });
});
