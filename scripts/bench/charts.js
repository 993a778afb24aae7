// Draws results as grouped bar charts in SVG.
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
  const colourOf = (name) => COLOURS[series.indexOf(name) % COLOURS.length]
  const longest = Math.max(...points.map(({ value }) => value).filter(Number.isFinite))
  const parts = [text(12, 24, title, 'font-size="15" font-weight="600"')]

  for (const [index, name] of series.entries()) {
    const [x, y] = [
      12 + (index % LEGEND_COLUMNS) * 245,
      38 + Math.floor(index / LEGEND_COLUMNS) * 18,
    ]
    parts.push(box(x, y, 11, 11, colourOf(name)), text(x + 16, y + 10, name))
  }
  let y = 50 + Math.ceil(series.length / LEGEND_COLUMNS) * 18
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
  const size = `width="${WIDTH}" height="${y}" viewBox="0 0 ${WIDTH} ${y}"`
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" ${size} font-family="sans-serif" font-size="12">`,
    `<title>${title}</title>`,
    box(0, 0, WIDTH, y, '#fff'),
    ...parts,
    '</svg>\n',
  ].join('\n')
}

const box = (x, y, width, height, fill) =>
  `<rect x="${x}" y="${y}" width="${width}" height="${height}" fill="${fill}"/>`

const text = (x, y, content, attributes = '') =>
  `<text x="${x}" y="${y}" ${attributes}>${content}</text>`
