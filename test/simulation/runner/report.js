export function describeFailure({ seed, failures }) {
  const lines = Array.from(
    failures,
    ([check, message]) => `Seed ${seed} fails (${check}): ${message}`,
  )
  return [...lines, `  npm run simulate -- --seed ${seed}`].join('\n')
}

/** For each fault and rare path, how often it was reached and in how many seeds. */
export function coverageOf({ results, landmarks }) {
  return landmarks.map(({ group, name }) => {
    const counts = results.map(({ reached }) => reached.get(name) ?? 0)
    const times = counts.reduce((total, count) => total + count, 0)
    return { group, name, times, seeds: counts.filter(Boolean).length }
  })
}

export function describeCoverage(coverage) {
  const line = (name, times, seeds) =>
    `${name.padEnd(60)}${String(times).padStart(9)}${String(seeds).padStart(9)}`
  return [...new Set(coverage.map(({ group }) => group))]
    .flatMap((group) => [
      line(group, 'times', 'seeds'),
      ...coverage
        .filter((landmark) => landmark.group === group)
        .map(({ name, times, seeds }) => line(`  ${name}`, times || 'NEVER', seeds)),
      '',
    ])
    .join('\n')
}
