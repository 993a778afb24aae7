export const PEERS = ['bullmq', 'graphile-worker', 'pg-boss']

/** Every contestant has `enqueue`, `enqueueMany`, `consume` and `remaining`. Some have `settle`. */
export async function openContestant({ contestant, url }) {
  const { open } = await import(
    PEERS.includes(contestant) ? `../peers/${contestant}.js` : './quick.js'
  )
  return open(url)
}
