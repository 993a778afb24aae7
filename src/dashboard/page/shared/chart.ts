import type { ViewData } from './api.js'
import { type Content, h } from './dom.js'
import { formatDuration } from './format.js'
import type { Tone } from './parts.js'

type Sample = ViewData<'overview'>['history'][number]

export interface Chart {
  readonly title: string
  readonly series: readonly { field: keyof Sample; name: string; tone: Tone }[]
  readonly format: (value: number) => string
  /** The values at which the y axis may end. By default it ends at a round number. */
  readonly axisLimits?: readonly number[]
}

/** The SVG is stretched to fit, so its coordinates are percentages. */
const FULL = 100
const SHORTEST_SPAN = 60_000
/** A longer gap between samples breaks the line: no page was open, or the store was unreachable. */
const MAX_GAP = 90_000

/** The time under the mouse pointer. All charts share it, so that they show the same moment. */
let hoveredTime: number | undefined

/** `samples` are oldest first. */
export function chart(
  { title, series, format, axisLimits = [] }: Chart,
  samples: readonly Sample[],
  redraw: () => void,
): Content {
  const [oldest, latest] = [samples[0], samples.at(-1)]
  if (oldest === undefined || latest === undefined) return undefined
  const span = Math.max(SHORTEST_SPAN, latest.at - oldest.at)
  const peak = Math.max(...samples.flatMap((sample) => series.map(({ field }) => sample[field])))
  const top = axisLimits.find((each) => each >= peak) ?? roundUp(peak)
  const shown = hoveredTime === undefined ? latest : nearest(samples, hoveredTime)
  const x = ({ at }: Sample): string => (FULL * (1 - (latest.at - at) / span)).toFixed(2)
  const y = (value: number): string => (FULL * (1 - value / top)).toFixed(2)

  const lines = series.toReversed().flatMap(({ field, tone }) =>
    splitAtGaps(samples).map(({ first, last, samples }) => {
      const points = samples.map((sample) => `${x(sample)},${y(sample[field])}`).join(' ')
      const baseline = `${x(last)},${FULL} ${x(first)},${FULL}`
      // `h0` adds a step of zero length, so that a single sample is drawn as a dot.
      return h(
        `g.${tone}`,
        null,
        h('polygon', { points: `${points} ${baseline}` }),
        h('path', { d: `M${points}h0` }),
      )
    }),
  )
  const onPointer = ({
    type,
    clientX,
    currentTarget,
  }: PointerEvent & { currentTarget: Element }): void => {
    const { right, width } = currentTarget.getBoundingClientRect()
    hoveredTime =
      type === 'pointerleave' ? undefined : latest.at - ((right - clientX) / width) * span
    redraw()
  }
  const legend = series.map(({ field, name, tone }) =>
    h(`span.key.${tone}`, null, name, ' ', h('b', null, format(shown[field]))),
  )
  const svgProps = {
    viewBox: `0 0 ${FULL} ${FULL}`,
    preserveAspectRatio: 'none',
    role: 'img',
    'aria-label': `${title} over the last ${formatDuration(span)}, at most ${format(peak)}`,
    onpointermove: onPointer,
    onpointerleave: onPointer,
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
      svgProps,
      h('path.grid', { d: `M0,0H${FULL}M0,${FULL / 2}H${FULL}M0,${FULL}H${FULL}` }),
      lines,
      shown !== latest && h('path.cursor', { d: `M${x(shown)},0V${FULL}` }),
    ),
    h(
      'div.times',
      null,
      h('span', null, `${formatDuration(span)} ago`),
      h('span', null, shown === latest ? 'now' : new Date(shown.at).toLocaleTimeString()),
    ),
  )
}

/** Rounds up to a number whose half is also round, because the axis labels its midpoint. */
function roundUp(value: number): number {
  const unit = 10 ** Math.floor(Math.log10(Math.max(value, 1)))
  return unit * ([2, 4, 6, 8].find((step) => step * unit >= value) ?? 10)
}

function nearest(samples: readonly Sample[], time: number): Sample {
  return samples.reduce((a, b) => (Math.abs(a.at - time) < Math.abs(b.at - time) ? a : b))
}

interface Segment {
  readonly first: Sample
  last: Sample
  readonly samples: Sample[]
}

function splitAtGaps(samples: readonly Sample[]): Segment[] {
  const segments: Segment[] = []
  for (const sample of samples) {
    const segment = segments.at(-1)
    if (segment === undefined || sample.at - segment.last.at > MAX_GAP) {
      segments.push({ first: sample, last: sample, samples: [sample] })
    } else {
      segment.last = sample
      segment.samples.push(sample)
    }
  }
  return segments
}
