import { anything, invalid, isRecord, options } from '../../base/checks.js'
import { Slicer } from '../../base/slicer.js'
import { type Directive, isDirective } from '../../job/directive.js'
import type { Return } from '../../tenant/feature-hooks.js'
import type { Item } from '../../zone/item.js'
import type { Outcome } from '../../zone/outcome.js'
import { withTraits } from '../traits.js'
import { checkNodeCount, graphNode } from './graph.js'
import { hasDependants, type NodePlace, type NodeTrait, nodeOf } from './node.js'
import { type FlowPlan, planFlow } from './plan.js'
import { type FlowStep, type Step, StepChecker } from './step.js'

/**
 * A step without `id`: a fan-out commits with its item's completion, which must not fail on a taken
 * id.
 */
export type FanOutStep<Input> = Omit<FlowStep<Input>, 'id'>

export interface FanOutOptions<Input> {
  /** Runs when all the children have completed, and gets their results as `parents`. */
  readonly afterAll: FanOutStep<Input>
}

interface FanOut extends Directive {
  readonly '~quick': 'fanOut'
  readonly children: readonly Step[]
  readonly last: Step
}

/**
 * Checkers and plans must not be stored or sent to another process, so they are not fields of their
 * owners.
 */
const checkers = new WeakMap<Directive, StepChecker>()
const plans = new WeakMap<object, FlowPlan>()

const LAST_STEP = 'afterAll'
const fanOutOptions = options({ afterAll: anything })

/**
 * Return this from a handler to enqueue children, and a step that follows them all, in the
 * transaction that completes the item. If the item has dependants, they wait for that step instead.
 */
export function fanOut<Inputs extends readonly unknown[] | [], Last>(
  children: { readonly [Index in keyof Inputs]: FanOutStep<Inputs[Index]> },
  given: FanOutOptions<Last>,
): Directive {
  if (!Array.isArray(children)) throw invalid('children', 'an array of { job, payload }', children)
  checkNodeCount(children.length + 1)
  const checker = new StepChecker()
  const check = (name: string, value: unknown, path: string): Step => {
    if (!isRecord(value)) throw invalid(path, 'an object with a job and a payload', value)
    const step = checker.check(name, value, path)
    if (step.options.id === undefined) return step
    throw invalid(`${path}.id`, 'left out, since a fan-out generates its ids', step.options.id)
  }
  const directive: FanOut = {
    '~quick': 'fanOut',
    children: Array.from(children, (child, index) =>
      check(`${index}`, child, `children[${index}]`),
    ),
    last: check(LAST_STEP, fanOutOptions(given, 'options').afterAll, 'options.afterAll'),
  }
  checkers.set(directive, checker)
  return directive
}

export function isFanOut(value: unknown): value is FanOut {
  return isDirective(value) && value['~quick'] === 'fanOut'
}

/**
 * Runs every check that can refuse a fan-out. An error here fails only the attempt, not the
 * completion's transaction.
 */
export async function concludeFanOut(
  directive: FanOut,
  { item, origin, keys }: Return,
): Promise<Outcome> {
  await checkers.get(directive)?.validate(new Slicer(origin.runtime.clock))
  const { children, last } = directive
  const graph = [
    ...children.map((child) => graphNode(child, [], false)),
    graphNode(last, [...children.keys()], true),
  ]
  const node = nodeOf(item)
  const plan = await planFlow(origin, keys, graph, node && placeToInherit(node))
  const flow = { ...item.record.traits?.flow }
  plans.set(flow, plan)
  return { kind: 'complete', record: withTraits(item, { flow }).record, bytes: plan.bytes }
}

/** The fan-out to enqueue when this item's completion is stored, if any. */
export function fanOutOf({ record }: Item): FlowPlan | undefined {
  return record.traits?.flow ? plans.get(record.traits.flow) : undefined
}

/**
 * The place whose dependants will wait for the fan-out's `afterAll` step instead of this node. That
 * step has no dependants of its own, so even if it fans out again there is only one such place.
 */
export function placeToInherit({ place, standsFor }: NodeTrait): NodePlace | undefined {
  return standsFor ?? (hasDependants(place) ? place : undefined)
}
