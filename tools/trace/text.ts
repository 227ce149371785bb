/** A trace as readable lines. */
import { lineOf } from '../../messages/narration/line';
import type { Format, Write } from './format';

export function textFormat(write: Write): Format {
  return {
    add: (entry, isSelected) => {
      if (isSelected) write(lineOf(entry));
    },
    finish: () => undefined,
  };
}
