/** Traffic that is most of any trace, and seldom what a reader is after: replies, loans of buffers and bookkeeping. */
const ROUTINE =
  /^(reply|cache\.(find|read|create|release)|ffs\.(stat|open|close)|softdep\.(pending|depends|done)|console\.(write|log))$/;

export function isRoutine(type: string): boolean {
  return ROUTINE.test(type);
}
