/** Paths as text. Nothing here looks at a volume. */
import { encodeText } from '../../../ufs/names';

export function joinPath(directory: string, name: string): string {
  return directory === '' || directory.endsWith('/') ? directory + name : `${directory}/${name}`;
}

export function baseName(path: string): string {
  let end = path.length;
  while (path[end - 1] === '/') end--;
  return end === 0 ? path : path.slice(path.lastIndexOf('/', end - 1) + 1, end);
}

export function parentPath(path: string): string {
  const parent = path.replace(/\/*[^/]*\/*$/, '');
  if (parent !== '') return parent;
  return path.startsWith('/') ? '/' : '.';
}

/** Whether a directory may hold this name. A damaged one can hold names that lead elsewhere. */
export function isComponent(name: string): boolean {
  return name !== '' && name !== '.' && name !== '..' && !/[/\0]/.test(name);
}

/** In the order of their bytes, as in the C locale. */
export function sortedByName<Item>(items: readonly Item[], nameOf: (item: Item) => string): Item[] {
  return items
    .map((item) => ({ item, key: byteString(nameOf(item)) }))
    .sort((a, b) => Number(a.key > b.key) - Number(a.key < b.key))
    .map(({ item }) => item);
}

/** One character for each byte, so that strings compare as their bytes do. */
function byteString(name: string): string {
  return name.replace(/\P{ASCII}/gu, (character) => String.fromCharCode(...encodeText(character)));
}
