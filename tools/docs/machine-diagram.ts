/** A statechart as a Mermaid state diagram. */
import type { AnyStateMachine } from 'xstate';
import { chartOf } from '../report/charts';
import type { Chart } from '../report/data';

export function machineDiagram(machine: AnyStateMachine): string {
  const chart = chartOf(machine);
  const lines = [
    ...statesIn(chart, undefined, chart.initial),
    ...(chart.edges.some(({ from }) => from === undefined) ? ['state "any state" as any'] : []),
    ...chart.edges.map(({ from = 'any', to, label }) => `${from} --> ${to}: ${label}`),
  ];
  return ['```mermaid', 'stateDiagram-v2', ...indent(lines), '```'].join('\n');
}

function statesIn(chart: Chart, parent: string | undefined, initial: string): string[] {
  const children = chart.states.filter((state) => state.parent === parent);
  return [
    `[*] --> ${initial}`,
    ...children.flatMap(({ name, description, initial: inner }) => {
      if (inner !== undefined)
        return [`state ${name} {`, ...indent(statesIn(chart, name, inner)), '}'];
      return description === undefined ? name : [`${name}: ${name}`, `${name}: ${description}`];
    }),
  ];
}

function indent(lines: readonly string[]): string[] {
  return lines.map((line) => `  ${line}`);
}
