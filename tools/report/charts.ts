/** A statechart as plain states and arrows, read from its machine, for whatever draws it. */
import type { AnyStateMachine, AnyStateNode } from 'xstate';
import type { Chart, ChartEdge, ChartState } from './data';

export function chartOf({ id, root }: AnyStateMachine): Chart {
  const nodes = descendants(root);
  const states = nodes.map((node): ChartState => ({
    name: node.key,
    parent: node.parent === root ? undefined : node.parent?.key,
    description: node.description,
    initial: initialOf(node),
  }));
  return { id, initial: initialOf(root) ?? '', states, edges: [root, ...nodes].flatMap(edgesFrom) };
}

function descendants(node: AnyStateNode): AnyStateNode[] {
  return Object.values<AnyStateNode>(node.states).flatMap((child) => [
    child,
    ...descendants(child),
  ]);
}

function initialOf(node: AnyStateNode): string | undefined {
  return node.type === 'compound' ? node.initial.target[0].key : undefined;
}

/** The events that lead to one state share an arrow. */
function edgesFrom(node: AnyStateNode): ChartEdge[] {
  const labels = new Map<string, string[]>();
  for (const [event, transitions] of node.transitions) {
    for (const { target = [], guard } of transitions) {
      const label = typeof guard === 'string' ? `${event} [${guard}]` : event;
      for (const { key } of target) labels.set(key, [...(labels.get(key) ?? []), label]);
    }
  }
  return [...labels].map(([to, events]) => ({
    from: node.parent && node.key,
    to,
    label: events.join(', '),
  }));
}
