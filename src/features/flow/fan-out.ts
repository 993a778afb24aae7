import { anything, invalid, isRecord, options } from '../../base/checks.js'
import { type Directive, isDirective } from '../../job/directive.js'
import type { Return } from '../../tenant/feature-hooks.js'
import type { Item } from '../../zone/item.js'
import type { Outcome } from '../../zone/outcome.js'
import { withTraits } from '../traits.js'
import { checkNodeCount } from './graph.js'
import { hasDependants, type NodePlace, type NodeTrait, nodeOf } from './node.js'
import { type FlowPlan, planFlow } from './plan.js'
import { type FlowStep, type Step, StepChecker } from './step.js'

/** It has no `id`: a fan-out commits with a completion, which a taken id could not refuse. */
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

/** Neither of these is stored or sent to another process, so they go beside what they belong to. */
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

/** Everything that can refuse a fan-out happens here, where it fails only the attempt. */
export async function concludeFanOut(
  directive: FanOut,
  { item, origin, keys }: Return,
): Promise<Outcome> {
  await checkers.get(directive)?.validate()
  const { children, last } = directive
  const graph = [
    ...children.map((child) => ({ ...child, parents: [], hasJoin: false })),
    { ...last, parents: [...children.keys()], hasJoin: true },
  ]
  const node = nodeOf(item)
  const plan = planFlow(origin, keys.jobs, graph, node && placeToHandOn(node))
  const flow = { ...item.record.traits?.flow }
  plans.set(flow, plan)
  return { kind: 'complete', record: withTraits(item, { flow }).record, bytes: plan.bytes }
}

/** What the completion of this item is to enqueue. */
export function fanOutOf({ record }: Item): FlowPlan | undefined {
  return record.traits?.flow ? plans.get(record.traits.flow) : undefined
}

/** A last step has no dependants of its own, so however often it fans out there is one such place. */
export function placeToHandOn({ place, standsFor }: NodeTrait): NodePlace | undefined {
  return standsFor ?? (hasDependants(place) ? place : undefined)
}
