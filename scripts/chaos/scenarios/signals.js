import { randomInt } from 'node:crypto'
import { Workload } from '../workload.js'
import { stopInMidCommit } from '../write-lock.js'

const roleAt = (turn) => (turn % 2 === 0 ? 'producer' : 'consumer')

export async function kills(stage) {
  const store = stage.folder('store')
  const workload = new Workload(stage, `file:${store}`)
  const { crew } = workload
  const [items, rounds] = [stage.scaled(900_000), stage.scaled(200, 4)]
  await workload.start(12_000)

  for (let round = 0; round < rounds; round++) {
    // Paced by the work done, so that the kills are spread over all of it on any machine.
    await workload.acknowledged(Math.ceil((items * (round + 1)) / rounds))
    const victim = await crew.pick(roleAt(round))
    if (round % 4 >= 2) await stage.sleep(randomInt(100))
    else if (await stopInMidCommit(stage, store, victim.child)) stage.count('killsInMidCommit')
    await crew.replace(victim)
  }
  stage.expect(stage.figures.killsInMidCommit > 0, 'No kill landed in the middle of a commit')
  await workload.finish()
}

const CALL_TIMEOUT = 2_000
/** Longer than a lease and a call's timeout, and then longer than a transaction may last. */
const PAUSES = [3_500, 6_000]

export async function stops(stage) {
  const store = stage.folder('store')
  const workload = new Workload(stage, `file:${store}`, { timeout: CALL_TIMEOUT })
  const { crew } = workload
  const [items, rounds] = [stage.scaled(100_000), stage.scaled(8, 2)]
  await workload.start(6_000)

  for (let round = 0; round < rounds; round++) {
    await workload.acknowledged(Math.ceil((items * round) / rounds))
    await workload.progress()
    const { child } = await crew.pick(roleAt(round))
    const holdsLock = round % 4 < 2 && (await stopInMidCommit(stage, store, child))
    if (holdsLock) stage.count('stopsInMidCommit')
    else child.kill('SIGSTOP')
    stage.count('stops')
    await stage.sleep(PAUSES[Math.floor(round / 4) % PAUSES.length])
    child.kill('SIGCONT')
  }
  await workload.progress()
  await workload.acknowledged(items)
  stage.expect(stage.figures.stopsInMidCommit > 0, 'No stop landed in the middle of a commit')
  stage.expect(
    workload.ledger.errors.get('STORE_UNAVAILABLE')?.message.includes('stopped process'),
    'No producer was told that a stopped process may be holding the write lock',
  )
  await workload.finish(['STORE_UNAVAILABLE', 'TRANSACTION_TOO_SLOW'])
}
