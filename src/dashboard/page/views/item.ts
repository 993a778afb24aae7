import { itemButtons } from '../actions.js'
import { h } from '../dom.js'
import { count, words } from '../format.js'
import { stateBadge, TIME_NAMES } from '../item-table.js'
import { callout, card, facts, heading, muted, named, tenantLink, when } from '../parts.js'
import { href } from '../routes.js'

/** @typedef {import('../parts.js').Data<'item'>} Data */
/** @typedef {import('../dom.js').Content} Content */

/**
 * @param {Data} data
 * @param {import('../main.js').Page} page
 */
export function item({ item, result, why }, page) {
  const { tenant = '', id = '' } = page.query
  const state = item?.state ?? result?.status
  const errors = item?.errors ?? result?.errors ?? []
  return [
    heading(
      [tenantLink(tenant), muted(' / '), named(id), ' ', state && stateBadge(state)],
      item && itemButtons(page, tenant, item),
    ),
    callout(state === 'dead' ? 'bad' : 'accent', why.message),
    item &&
      h(
        'div.columns',
        null,
        card('Details', null, details(item, page.now)),
        card('Payload', null, code(item.payload)),
      ),
    item?.progress && card('Progress', null, code(item.progress)),
    result && card('Result', null, outcome(result, page.now)),
    errors.length > 0 && card('Errors', muted('Latest first'), errorList(errors, page.now)),
  ]
}

/** It may scroll, so the keyboard must reach it. @param {string | undefined} text */
const code = (text) => text && h('pre', { tabindex: 0 }, text)

/**
 * @param {NonNullable<Data['item']>} item
 * @param {number} now
 */
function details({ type, state, priority, enqueuedAt, vestsAt, leasedBy, ...item }, now) {
  return facts([
    ['Type', named(type)],
    ['Priority', String(priority)],
    ['Enqueued', when(enqueuedAt, now)],
    [words(TIME_NAMES[state] ?? ''), state in TIME_NAMES && when(vestsAt, now)],
    ['Leased by', leasedBy && h('a', { href: href('fleet') }, h('code', null, leasedBy))],
    ['Failed attempts', count(item.errorCount)],
    ...described(item.features ?? {}),
  ])
}

/**
 * Features are shown by their shape alone, so a new one needs no change here.
 * @param {object} fields
 * @returns {[string, Content][]}
 */
function described(fields, isNested = false) {
  return Object.entries(fields).map(([name, value]) => {
    if (!isNested && value?.constructor === Object)
      return [words(name), facts(described(value, true))]
    return [words(name), h('code', null, typeof value === 'string' ? value : JSON.stringify(value))]
  })
}

/**
 * @param {NonNullable<Data['result']>} result
 * @param {number} now
 */
function outcome({ type, attempts, endedAt, keptUntil, value }, now) {
  return facts([
    ['Type', named(type)],
    ['Attempts', count(attempts)],
    ['Ended', when(endedAt, now)],
    ['Forgotten', when(keptUntil, now)],
    ['Value', code(value)],
  ])
}

/**
 * @param {NonNullable<Data['item']>['errors']} errors
 * @param {number} now
 */
function errorList(errors, now) {
  const entries = errors
    .toReversed()
    .map(({ at, attempt, name, message, stack }) =>
      h(
        'details.error',
        { key: `${at} ${attempt}` },
        h(
          'summary',
          null,
          muted([`Attempt ${attempt}, `, when(at, now), ': ']),
          h('b.toned.bad', null, named(name)),
          ' ',
          named(message),
        ),
        code(stack || 'It has no stack trace.'),
      ),
    )
  return h('div.stack', null, entries)
}
