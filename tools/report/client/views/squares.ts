/** The marks in the squares of a map, so that colour is never the only sign. The style sheet has the same. */

/** Each is drawn in a square of side 10. */
const MARKS = new Map([
  ['dirty', 'M3.5 5h3'],
  ['lost', 'M5 2.6a2.4 2.4 0 1 0 .01 0'],
  ['snapshot', 'M5 2v6'],
  ['claimed', 'M5 2v6M2 5h6'],
]);

export function paintMark(
  context: CanvasRenderingContext2D,
  colour: (name: string) => string,
  look: string,
): void {
  const mark = MARKS.get(look);
  if (mark === undefined) return;
  context.strokeStyle = colour(`on-${look}`);
  context.lineWidth = 1.4;
  context.stroke(new Path2D(mark));
}
