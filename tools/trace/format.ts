/** What the forms that a trace can be converted to have in common. */
import type { Entry } from '../../messages/narration/narrator';

export type Write = (text: string) => void;

export interface Format {
  /** Gets every entry in order, since one that is filtered out may still end another. */
  add(entry: Entry, isSelected: boolean): void;
  finish(): void;
}
