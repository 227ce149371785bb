/** The crash states of a model: all of them if they are few enough, and otherwise a sample. */
import { Random } from '../../../messages/bus/random';
import { everyOrder } from './every-order';
import type { Reached } from './findings';
import type { Holding, Model } from './model';
import { sampleOrders } from './sample';

/** For each unit of `breadth`. */
const STATES_TO_COVER = 64;
const STATES_TO_SAMPLE = 16;

export interface Orders<Held> {
  /** In order of the time at which they become possible. */
  readonly states: readonly Reached<Held>[];
  readonly isSampled: boolean;
}

export function searchOrders<Held extends Holding, Demand>(
  model: Model<Held, Demand>,
  breadth: number,
  seed: number,
): Orders<Held> {
  const all = everyOrder(model, breadth * STATES_TO_COVER);
  if (all) return { states: all, isSampled: false };
  const states = sampleOrders(model, breadth * STATES_TO_SAMPLE, new Random(seed));
  return { states, isSampled: true };
}
