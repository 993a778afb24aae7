import { itemButtons } from '../shared/actions.js'
import type { ViewData } from '../shared/api.js'
import { type Content, h } from '../shared/dom.js'
import { formatCount, humanize } from '../shared/format.js'
import { stateBadge, VESTING_LABELS } from '../shared/item-table.js'
import {
  callout,
  card,
  type Definition,
  definitionList,
  heading,
  muted,
  relativeTime,
  tenantLink,
  userText,
  type ViewContext,
} from '../shared/parts.js'
import { href } from '../shared/routes.js'

type Data = ViewData<'item'>
type Item = NonNullable<Data['item']>
type Result = NonNullable<Data['result']>

export function item({ item, result, why }: Data, context: ViewContext): Content {
  const { tenant = '', id = '' } = context.query
  const state = item?.state ?? result?.status
  const errors = item?.errors ?? result?.errors ?? []
  return [
    heading(
      [tenantLink(tenant), muted(' / '), userText(id), ' ', state && stateBadge(state)],
      item && itemButtons(context, tenant, item),
    ),
    callout(state === 'dead' ? 'bad' : 'accent', why.message),
    item &&
      h(
        'div.columns',
        null,
        card('Details', null, details(item, context.now)),
        card('Payload', null, code(item.payload)),
      ),
    item?.progress && card('Progress', null, code(item.progress)),
    result && card('Result', null, resultDetails(result, context.now)),
    errors.length > 0 && card('Errors', muted('Latest first'), errorList(errors, context.now)),
  ]
}

/** The block may scroll, so it must be focusable for keyboard users. */
const code = (text: string | undefined): Content => text && h('pre', { tabindex: 0 }, text)

function details(
  { type, state, priority, enqueuedAt, vestsAt, leasedBy, ...item }: Item,
  now: number,
): Content {
  return definitionList([
    ['Type', userText(type)],
    ['Priority', String(priority)],
    ['Enqueued', relativeTime(enqueuedAt, now)],
    [humanize(VESTING_LABELS[state] ?? ''), state in VESTING_LABELS && relativeTime(vestsAt, now)],
    ['Leased by', leasedBy && h('a', { href: href('fleet') }, h('code', null, leasedBy))],
    ['Failed attempts', formatCount(item.errorCount)],
    ...featureFields(item.features ?? {}),
  ])
}

/** Renders any feature's fields generically, so that a new feature needs no change here. */
function featureFields(fields: object, isNested = false): Definition[] {
  return Object.entries(fields).map(([name, value]: [string, unknown]) => {
    if (!isNested && value instanceof Object && value.constructor === Object)
      return [humanize(name), definitionList(featureFields(value, true))]
    return [
      humanize(name),
      h('code', null, typeof value === 'string' ? value : JSON.stringify(value)),
    ]
  })
}

function resultDetails(
  { type, attempts, endedAt, keptUntil, value }: Result,
  now: number,
): Content {
  return definitionList([
    ['Type', userText(type)],
    ['Attempts', formatCount(attempts)],
    ['Ended', relativeTime(endedAt, now)],
    ['Forgotten', relativeTime(keptUntil, now)],
    ['Value', code(value)],
  ])
}

function errorList(errors: Item['errors'], now: number): Content {
  const entries = errors
    .toReversed()
    .map(({ at, attempt, name, message, stack }) =>
      h(
        'details.error',
        { key: `${at} ${attempt}` },
        h(
          'summary',
          null,
          muted([`Attempt ${attempt}, `, relativeTime(at, now), ': ']),
          h('b.toned.bad', null, userText(name)),
          ' ',
          userText(message),
        ),
        code(stack || 'It has no stack trace.'),
      ),
    )
  return h('div.stack', null, entries)
}
