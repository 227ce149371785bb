/** A statechart as plain states and arrows, read from its machine, for whatever draws it. */
import type { AnyStateMachine, AnyStateNode, AnyTransitionDefinition } from 'xstate';
import { statesBelow } from '../../machines/runtime';
import type { Chart, ChartEdge, ChartState } from './data';

export function chartOf({ id, root }: AnyStateMachine): Chart {
  const nodes = statesBelow(root);
  const states = nodes.map((node): ChartState => ({
    name: node.key,
    parent: node.parent === root ? undefined : node.parent?.key,
    description: node.description,
    initial: initialOf(node),
  }));
  return { id, initial: initialOf(root) ?? '', states, edges: [root, ...nodes].flatMap(edgesFrom) };
}

function initialOf(node: AnyStateNode): string | undefined {
  return node.type === 'compound' ? node.initial.target[0].key : undefined;
}

/** The events that lead to one state share an arrow. One that stays in its state is a loop. */
function edgesFrom(node: AnyStateNode): ChartEdge[] {
  const from = node.parent && node.key;
  const labels = new Map<string, string[]>();
  for (const [event, transitions] of node.transitions) {
    for (const transition of transitions) {
      const to = transition.target?.[0].key ?? from;
      if (to !== undefined) labels.set(to, [...(labels.get(to) ?? []), labelOf(event, transition)]);
    }
  }
  return [...labels].map(([to, events]) => ({ from, to, label: events.join(', ') }));
}

/** `EVENT [guard]`. A loop also names its action, since that is all that it does. */
function labelOf(event: string, { guard, target, actions }: AnyTransitionDefinition): string {
  const name = event.replace(/^xstate\.after\.(\w+)\..*/, 'after $1');
  const action: unknown = target ? undefined : actions.at(0);
  const effect = typeof action === 'object' && action && 'type' in action ? action.type : undefined;
  const condition = typeof guard === 'string' ? ` [${guard}]` : '';
  return `${name}${condition}${typeof effect === 'string' ? ` / ${effect}` : ''}`;
}
