import { invalid, isRecord, text } from '../../base/checks.js'
import { groupBy } from '../../base/collections.js'
import { QuickError } from '../../base/errors.js'
import { showPath } from '../../base/json.js'
import { LIMITS } from '../../base/limits.js'
import { show, showCount, truncate } from '../../base/show.js'
import type { FlowStep, Step, StepChecker } from './step.js'

/** Keeps a node's number to two bytes, so that a list of all nodes fits in one stored value. */
const MAX_NODES = 16_000

export interface FlowNode<Input, Name = string> extends FlowStep<Input> {
  /** The names of its parents. It is blocked until they have completed. */
  readonly after?: readonly Name[]
}

/** A flow's nodes, by name. */
export type FlowNodes<Inputs> = {
  readonly [Name in keyof Inputs]: FlowNode<Inputs[Name], NoInfer<keyof Inputs & string>>
}

/** A step, and the numbers of its parents. */
export interface GraphNode extends Step {
  readonly parents: number[]
  /** Whether its handler is given `parents`. */
  readonly hasJoin: boolean
}

const nodeName = text(LIMITS.nameBytes)

export function checkGraph(given: unknown, checker: StepChecker): GraphNode[] {
  const entries = isRecord(given) ? Object.entries(given) : []
  if (entries.length === 0) throw invalid('nodes', 'an object of at least one named node', given)
  checkNodeCount(entries.length)
  const numbers = new Map(entries.map(([name], node) => [nodeName(name, "A node's name"), node]))
  const nodes = entries.map(([name, node]) => {
    const path = showPath('nodes', [name])
    if (!isRecord(node)) throw invalid(path, 'an object with a job and a payload', node)
    const { after = [], ...step } = node as FlowNode<unknown>
    const parents = parentsIn(after, numbers, path)
    return graphNode(checker.check(name, step, path), parents, parents.length > 0)
  })
  refuseSharedIds(nodes)
  refuseCycle(nodes)
  return nodes
}

/** Names each field, since spreading a step and adding to it is many times slower. */
export function graphNode(step: Step, parents: number[], hasJoin: boolean): GraphNode {
  const { name, job, encoded, options, always } = step
  return { name, job, encoded, options, always, parents, hasJoin }
}

export function checkNodeCount(count: number): void {
  if (count <= MAX_NODES) return
  throw flowTooLarge(`${showCount(count)} items, and the limit is ${showCount(MAX_NODES)}`)
}

export function flowTooLarge(size: string): QuickError {
  return new QuickError(
    'TRANSACTION_TOO_LARGE',
    `The flow has ${size}. It is one transaction: use smaller payloads, or fan out in stages`,
  )
}

/** For each node, the numbers of the nodes that wait for it. */
export function dependantsOf(nodes: readonly GraphNode[]): number[][] {
  const dependants = nodes.map((): number[] => [])
  for (const [node, { parents }] of nodes.entries())
    for (const parent of parents) dependants[parent]?.push(node)
  return dependants
}

function parentsIn(after: unknown, numbers: ReadonlyMap<string, number>, path: string): number[] {
  if (!Array.isArray(after)) throw invalid(`${path}.after`, 'an array of names', after)
  return Array.from(new Set(after), (name) => {
    const parent = numbers.get(name)
    if (parent !== undefined) return parent
    throw new QuickError(
      'INVALID_ARGUMENT',
      `${path}.after names ${show(name)}, which is not a node of this flow. Add it, or correct the name`,
    )
  })
}

function refuseSharedIds(nodes: readonly GraphNode[]): void {
  for (const [id, [first, second]] of groupBy(nodes, ({ options }) => options.id)) {
    if (id === undefined || second === undefined) continue
    throw new QuickError(
      'INVALID_ARGUMENT',
      `The nodes ${show(first?.name)} and ${show(second.name)} both have the id ${show(id)}. Give each its own`,
    )
  }
}

function refuseCycle(nodes: readonly GraphNode[]): void {
  const cycle = findCycle(nodes).map((node) => show(nodes[node]?.name))
  if (cycle.length === 0) return
  throw new QuickError(
    'INVALID_ARGUMENT',
    `The flow has a cycle: ${truncate([...cycle, cycle[0]].join(' after '), 1_000)}. Remove one of these dependencies`,
  )
}

/**
 * The nodes of a cycle, or an empty list. It does not recurse, since a chain may be thousands long.
 */
function findCycle(nodes: readonly GraphNode[]): number[] {
  const dependants = dependantsOf(nodes)
  const unfinished = nodes.map(({ parents }) => parents.length)
  const free = [...nodes.keys()].filter((node) => unfinished[node] === 0)
  for (const parent of free) {
    for (const node of dependants[parent] ?? []) {
      unfinished[node] = (unfinished[node] ?? 0) - 1
      if (unfinished[node] === 0) free.push(node)
    }
  }
  // A stuck node has a stuck parent, so following stuck parents must lead to a cycle.
  const isStuck = (node: number): boolean => unfinished[node] !== 0
  const walked = new Set<number>()
  let node = [...nodes.keys()].find(isStuck)
  while (node !== undefined && !walked.has(node)) {
    walked.add(node)
    node = nodes[node]?.parents.find(isStuck)
  }
  return node === undefined ? [] : [...walked].slice([...walked].indexOf(node))
}
