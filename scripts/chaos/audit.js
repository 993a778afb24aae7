const BREACHES = {
  lost: 'acknowledged, and never run',
  doubled: 'transactional, and applied more than once',
  invented: 'run, though refused or never enqueued',
  torn: 'missing from a call of which other items ran',
}

/** Compares what ran with what was enqueued, once the queue is empty. Each breach lists its items. */
export function audit({ batches, runs }) {
  const breaches = { lost: [], doubled: [], invented: [], torn: [] }
  const figures = { items: 0, transactional: 0, repeated: 0, inDoubt: 0, inDoubtAndRun: 0 }

  for (const [id, { type, size, outcome }] of batches) {
    if (outcome === 'refused') continue
    const times = runs.get(id)
    if (outcome === 'acknowledged') {
      figures.items += size
      if (type === 'transactional') figures.transactional += size
    } else {
      // The producer died or lost the store before it had an answer: all or nothing may exist.
      figures.inDoubt += size
      if (times === undefined) continue
      figures.inDoubtAndRun += size
    }
    for (let index = 0; index < size; index++) {
      const count = times?.[index] ?? 0
      if (count === 0) breaches[outcome === 'acknowledged' ? 'lost' : 'torn'].push(`${id}/${index}`)
      else if (count > 1 && type === 'transactional') breaches.doubled.push(`${id}/${index}`)
      else if (count > 1) figures.repeated++
    }
  }

  for (const [id, times] of runs) {
    const batch = batches.get(id)
    const size = batch && batch.outcome !== 'refused' ? batch.size : 0
    times.forEach((_, index) => {
      if (index >= size) breaches.invented.push(`${id}/${index}`)
    })
  }
  return { breaches, figures }
}

export function describeBreaches(breaches) {
  return Object.entries(breaches)
    .filter(([, items]) => items.length > 0)
    .map(([kind, items]) => {
      const examples = items.slice(0, 5).join(', ')
      return `${items.length} ${kind} (${BREACHES[kind]}), such as ${examples}`
    })
}
