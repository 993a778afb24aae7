// Writes a store whose tenants have turns in the backlog, one having used more than the other:
//
//   npm run build && node test/format/write-backlog-fixture.js test/format/v1/backlog.txt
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
// At this weight one item puts a tenant far ahead.
await quick.tenant('ahead').configure({ weight: 0.01 })
for (const name of ['ahead', 'behind'])
  await quick.tenant(name).enqueueMany(text, Array(8).fill({ payload: name }))

let running = 0
const handler = text.handler(() => new Promise(() => running++))
await quick.consume({ handlers: [handler], concurrency: 2 })
await until(() => running === 2)
writeFileSync(target, formatDump(await dump(quick.connection.clusters.sole)))
process.exit()
