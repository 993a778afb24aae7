import { PgBoss } from 'pg-boss'

export async function open(connectionString) {
  const boss = await new PgBoss({ connectionString, max: 25, useListenNotify: true }).start()
  await boss.createQueue('noop', { notify: true })
  const query = (sql) => boss.getDb().executeSql(sql)
  const working = {
    batchSize: 128,
    localConcurrency: 2,
    burstWhenBatchFull: true,
    pollingIntervalSeconds: 0.5,
    notifyPollingIntervalSeconds: 0.5,
  }
  return {
    enqueue: (payload) => boss.send('noop', payload),
    enqueueMany: (payloads) =>
      boss.insert(
        'noop',
        payloads.map((data) => ({ data })),
      ),
    settle: () => query('vacuum analyze'),
    consume: (handle) =>
      boss.work('noop', working, async (jobs) => {
        for (const { data } of jobs) handle(data)
      }),
    remaining: async () =>
      Number(
        (await query("select count(*) from pgboss.job where state < 'completed'")).rows[0].count,
      ),
  }
}
