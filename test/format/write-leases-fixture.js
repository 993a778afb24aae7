// Writes a store of format 2, with a compact lease, its reminder, and a pointer that rests:
//
//   npm run build && node test/format/write-leases-fixture.js test/format/v2/leases.txt
//
// A released format's fixture stands for the data that users have. Never write it again.
import { writeFileSync } from 'node:fs'
import { defineJob } from '../../dist/index.js'
import { openMemoryStore } from '../../dist/store/embedded/memory-store.js'
import { formatDump } from './dump.js'
import { connectTo, dump, until } from './fixture-connection.js'

const [target] = process.argv.slice(2)
if (target === undefined) throw new Error('Name the file to write the fixture to')

const text = defineJob('text')
const quick = await connectTo({ default: openMemoryStore() })
await quick.tenant('resting').enqueue(text, 'done')
await quick.tenant('held').enqueue(text, 'held', { id: 'one' })

const handler = text.handler((payload) => payload === 'held' && new Promise(() => {}))
await quick.consume({ handlers: [handler] })
await until(async () => {
  const { total, leased } = await quick.stats()
  return total === 1 && leased === 1
})
writeFileSync(target, formatDump(await dump(quick.connection.clusters.sole)))
process.exit()
