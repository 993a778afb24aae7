// Enqueues in its own transaction, and dies the moment that it has committed.
import pg from 'pg'
import { postgres } from '../../../dist/external/postgres/index.js'
import { connect, defineJob } from '../../../dist/index.js'

const { url, namespace, connectionString, schema } = JSON.parse(process.argv[2])
const pool = new pg.Pool({ connectionString })
const orders = (await connect(url, { namespace })).external(postgres({ pool, schema }))
const client = await pool.connect()
await client.query('begin')
await orders.tenant('acme').within(client).enqueue(defineJob('job'), 7)
await client.query('commit')
process.kill(process.pid, 'SIGKILL')
