const TOTALS = ['kills', 'items', 'transactional', 'lost', 'doubled', 'invented', 'torn']

export function summarise(scenarios) {
  const total = (name) => scenarios.reduce((sum, { figures }) => sum + (figures[name] ?? 0), 0)
  return {
    ok: scenarios.every(({ status }) => status !== 'failed'),
    seconds: scenarios.reduce((sum, { seconds }) => sum + seconds, 0),
    totals: Object.fromEntries(TOTALS.map((name) => [name, total(name)])),
    scenarios,
  }
}

export function describeScenario({ name, status, seconds, figures, problems }) {
  const entries = Object.entries(figures)
  const isGroup = ([, value]) => typeof value === 'object'
  const groups = entries.filter(isGroup).filter(([, group]) => Object.keys(group).length > 0)
  const details = [
    list(entries.filter((entry) => !isGroup(entry))),
    ...groups.map(([title, group]) => `${words(title)}: ${list(Object.entries(group))}`),
    ...problems.map((problem) => `! ${problem}`),
  ]
  const heading = status === 'not run' ? 'NOT RUN' : `${status} in ${seconds}s`
  return [`${name}: ${heading}`, ...details.filter(Boolean)].join('\n  ')
}

export function describeSummary({ seconds, totals, scenarios }) {
  const count = (wanted) => scenarios.filter(({ status }) => status === wanted).length
  return (
    `\nIn ${seconds}s: ${list(Object.entries(totals))}\n` +
    `${count('passed')} passed, ${count('failed')} failed, ${count('not run')} skipped`
  )
}

function list(entries) {
  const show = (value) => (Array.isArray(value) ? value.join(' > ') : value.toLocaleString('en'))
  return entries.map(([name, value]) => `${words(name)} ${show(value)}`).join(', ')
}

function words(name) {
  return name.replace(/(?<=[a-z])[A-Z]/g, (letter) => ` ${letter.toLowerCase()}`)
}
