import { h } from './dom.js'
import { duration } from './format.js'

/** @typedef {import('../server/views/chart-history.js').Sample} Sample */
/**
 * @typedef {object} Chart
 * @property {string} title
 * @property {{ field: keyof Sample, name: string, tone: string }[]} series
 * @property {(value: number) => string} format
 * @property {number[]} [tops] The values at which its scale may end, if not the usual round ones.
 */

/** The drawing is stretched to fit, so its coordinates are percentages. */
const FULL = 100
const SHORTEST_SPAN = 60_000
/** Nobody was looking for this long, or the store was away, so the line is broken. */
const GAP = 90_000

/** The time under the pointer, which all charts show together. @type {number | undefined} */
let pointedAt

/**
 * @param {Chart} chart
 * @param {readonly Sample[]} samples At least one, oldest first.
 * @param {() => void} redraw
 */
export function chart({ title, series, format, tops = [] }, samples, redraw) {
  const latest = samples[samples.length - 1]
  const span = Math.max(SHORTEST_SPAN, latest.at - samples[0].at)
  const peak = Math.max(...samples.flatMap((sample) => series.map(({ field }) => sample[field])))
  const top = tops.find((each) => each >= peak) ?? roundUp(peak)
  const shown = pointedAt === undefined ? latest : nearest(samples, pointedAt)
  /** @param {Sample} sample */
  const x = ({ at }) => (FULL * (1 - (latest.at - at) / span)).toFixed(2)
  /** @param {number} value */
  const y = (value) => (FULL * (1 - value / top)).toFixed(2)

  const lines = series.toReversed().flatMap(({ field, tone }) =>
    unbroken(samples).map((run) => {
      const points = run.map((sample) => `${x(sample)},${y(sample[field])}`).join(' ')
      const floor = `${x(run[run.length - 1])},${FULL} ${x(run[0])},${FULL}`
      // The last step has no length, and draws a lone sample as a dot.
      return h(
        `g.${tone}`,
        null,
        h('polygon', { points: `${points} ${floor}` }),
        h('path', { d: `M${points}h0` }),
      )
    }),
  )
  /** @param {PointerEvent & { currentTarget: Element }} event */
  const point = ({ type, clientX, currentTarget }) => {
    const { right, width } = currentTarget.getBoundingClientRect()
    pointedAt = type === 'pointerleave' ? undefined : latest.at - ((right - clientX) / width) * span
    redraw()
  }
  const legend = series.map(({ field, name, tone }) =>
    h(`span.key.${tone}`, null, name, ' ', h('b', null, format(shown[field]))),
  )
  const drawing = {
    viewBox: `0 0 ${FULL} ${FULL}`,
    preserveAspectRatio: 'none',
    role: 'img',
    'aria-label': `${title} over the last ${duration(span)}, at most ${format(peak)}`,
    onpointermove: point,
    onpointerleave: point,
  }
  return h(
    'figure.card.chart',
    null,
    h('figcaption', null, h('h2', null, title), h('div', null, legend)),
    h(
      'div.scale',
      null,
      [top, top / 2, 0].map((value) => h('span', null, format(value))),
    ),
    h(
      'svg',
      drawing,
      h('path.grid', { d: `M0,0H${FULL}M0,${FULL / 2}H${FULL}M0,${FULL}H${FULL}` }),
      lines,
      shown !== latest && h('path.cursor', { d: `M${x(shown)},0V${FULL}` }),
    ),
    h(
      'div.times',
      null,
      h('span', null, `${duration(span)} ago`),
      h('span', null, shown === latest ? 'now' : new Date(shown.at).toLocaleTimeString()),
    ),
  )
}

/** To a number whose half is also round. @param {number} value */
function roundUp(value) {
  const unit = 10 ** Math.floor(Math.log10(Math.max(value, 1)))
  return unit * ([2, 4, 6, 8].find((step) => step * unit >= value) ?? 10)
}

/**
 * @param {readonly Sample[]} samples
 * @param {number} time
 */
function nearest(samples, time) {
  return samples.reduce((a, b) => (Math.abs(a.at - time) < Math.abs(b.at - time) ? a : b))
}

/** @param {readonly Sample[]} samples */
function unbroken(samples) {
  /** @type {Sample[][]} */
  const runs = []
  for (const [index, sample] of samples.entries()) {
    if (index === 0 || sample.at - samples[index - 1].at > GAP) runs.push([])
    runs[runs.length - 1].push(sample)
  }
  return runs
}
