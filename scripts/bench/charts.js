// Draws results as grouped bar charts and line charts in SVG.
import { mkdirSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { figure } from './report.js'

const TITLES = {
  throughput: 'Items a second (higher is better)',
  pickup: 'Idle pickup at p50, in ms (lower is better)',
  scaling: 'Items a second, by the number of consumers',
  latency: 'Waits under open-loop load, in ms',
  'selection-lost': 'Attempts to take a pointer that fail, in %, by selection fraction',
  'selection-wait': 'Item wait at p50, in ms, by selection fraction',
  'selection-throughput': 'Items a second at saturation, by selection fraction',
}
const COLOURS = ['#0b5fa5', '#56a5e0', '#9a9a9a', '#d98b2b', '#3f9b6b', '#a463b8']
const WIDTH = 760
const LEFT = 190
const BAR = 14
const LEGEND_COLUMNS = 3
const PLOT = { left: 40, width: 700, height: 220 }

/** Each row's `chart` names its chart, its series, and its group `x`. */
export function drawCharts(rows, folder) {
  mkdirSync(folder, { recursive: true })
  for (const [name, title] of Object.entries(TITLES)) {
    const points = rows
      .filter(({ chart }) => chart?.name === name)
      .map(({ chart, median }) => ({ ...chart, value: median }))
    if (points.length > 0) writeFileSync(join(folder, `${name}.svg`), barChart(title, points))
  }
}

function barChart(title, points) {
  const distinct = (key) => [...new Set(points.map((point) => point[key]))]
  const series = distinct('series')
  const colourOf = (name) => colourAt(series.indexOf(name))
  const longest = Math.max(...points.map(({ value }) => value).filter(Number.isFinite))
  const parts = []
  let y = belowLegend(series)
  for (const group of distinct('x')) {
    const bars = points.filter(({ x }) => x === group)
    parts.push(text(LEFT - 8, y + (bars.length * BAR) / 2 + 4, group, 'text-anchor="end"'))
    for (const { series: name, value } of bars) {
      const length = Math.max(1, Math.round(Math.min(1, value / longest) * (WIDTH - LEFT - 70)))
      parts.push(
        box(LEFT, y, length, BAR - 2, colourOf(name)),
        text(LEFT + length + 5, y + 10, figure(value)),
      )
      y += BAR
    }
    y += 10
  }
  return frame(title, series, y, parts)
}

/** Each series has a `name`, and two lines of `[x, y]` from zero up: `points` and `dashed`. */
export function lineChart(title, series) {
  const names = series.map(({ name }) => name)
  const all = series.flatMap(({ points, dashed }) => [...points, ...dashed])
  const [xs, ys] = [0, 1].map((axis) => ticksTo(Math.max(...all.map((point) => point[axis]))))
  const bottom = belowLegend(names) + PLOT.height
  const xOf = (x) => Math.round(PLOT.left + (x / xs.at(-1)) * PLOT.width)
  const yOf = (y) => Math.round(bottom - (y / ys.at(-1)) * PLOT.height)
  const line = (points, colour, attributes) =>
    `<polyline points="${points.map(([x, y]) => `${xOf(x)},${yOf(y)}`).join(' ')}" fill="none" stroke="${colour}" ${attributes}/>`
  return frame(title, names, bottom + 28, [
    ...ys.flatMap((y) => [
      box(PLOT.left, yOf(y), PLOT.width, 1, '#eee'),
      text(PLOT.left - 8, yOf(y) + 4, y, 'text-anchor="end"'),
    ]),
    ...xs.map((x) => text(xOf(x), bottom + 18, x, 'text-anchor="middle"')),
    ...series.flatMap(({ points, dashed }, index) => [
      line(dashed, colourAt(index), 'stroke-dasharray="4 4"'),
      line(points, colourAt(index), 'stroke-width="2"'),
    ]),
  ])
}

/** Round numbers, from zero to `most` or just beyond. */
function ticksTo(most) {
  const unit = 10 ** Math.floor(Math.log10(most / 10))
  const step = unit * [1, 2, 4, 5, 10].find((times) => most / (unit * times) <= 10)
  return Array.from({ length: Math.ceil(most / step) + 1 }, (_, index) => index * step)
}

/** Puts a chart's `parts` under its title and a legend of its `series`. */
function frame(title, series, height, parts) {
  const legend = series.flatMap((name, index) => {
    const [x, y] = [
      12 + (index % LEGEND_COLUMNS) * 245,
      38 + Math.floor(index / LEGEND_COLUMNS) * 18,
    ]
    return [box(x, y, 11, 11, colourAt(index)), text(x + 16, y + 10, name)]
  })
  const size = `width="${WIDTH}" height="${height}" viewBox="0 0 ${WIDTH} ${height}"`
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" ${size} font-family="sans-serif" font-size="12">`,
    `<title>${title}</title>`,
    box(0, 0, WIDTH, height, '#fff'),
    text(12, 24, title, 'font-size="15" font-weight="600"'),
    ...legend,
    ...parts,
    '</svg>\n',
  ].join('\n')
}

const belowLegend = (series) => 50 + Math.ceil(series.length / LEGEND_COLUMNS) * 18

const colourAt = (index) => COLOURS[index % COLOURS.length]

const box = (x, y, width, height, fill) =>
  `<rect x="${x}" y="${y}" width="${width}" height="${height}" fill="${fill}"/>`

const text = (x, y, content, attributes = '') =>
  `<text x="${x}" y="${y}" ${attributes}>${content}</text>`
