import { defineConfig } from 'vitest/config'
import { reportSkips } from './test/support/skips.js'

/** These never open FoundationDB, so `npm run test:fdb` leaves them to `npm test`. */
const WITHOUT_FOUNDATIONDB = [
  'test/{api,fairness,job,simulation,store/embedded,testing,types}/**',
  'test/top-level/wake-rules/**',
  'test/{docs,package,programs}.test.ts',
  'test/**/types.test.ts',
  'test/base/!(tracing).test.ts',
  'test/cli/{shared/connection,output/terminal,commands/enqueue/reading}.test.ts',
  'test/consumer/{isolation/process-pool,fleet/scaling}.test.ts',
  'test/dashboard/{access,page}.test.ts',
  'test/format/{coverage,features-version-1}.test.ts',
  'test/features/schedule/{coverage,cron,move,restarts}.test.ts',
  'test/{store/tuple,zone/format}.test.ts',
]
const exclude = process.env.QUICK_TEST_FDB ? WITHOUT_FOUNDATIONDB : []

/** These mock a module or register an SDK, which cannot be undone. The rest share their process. */
const ISOLATED = ['test/cli/shared/connection.test.ts', 'test/base/tracing.test.ts']

/** It keeps every core busy for a minute, so it runs on its own, as `npm run test:fairness`. */
const FAIRNESS = ['test/fairness/*.test.ts']

export default defineConfig({
  plugins: [reportSkips],
  test: {
    // The FoundationDB binding cannot be loaded in a worker thread.
    pool: 'forks',
    setupFiles: ['test/support/setup.ts'],
    // One more than two cores, since many tests wait for a process or a disk.
    maxWorkers: 3,
    testTimeout: 60_000,
    hookTimeout: 60_000,
    expect: { requireAssertions: true },
    // Each child process would parse these as it starts, and no test uses TLS.
    env: { NODE_EXTRA_CA_CERTS: '' },
    projects: [
      {
        extends: true,
        test: {
          name: 'shared',
          include: ['test/**/*.test.ts'],
          exclude: [...exclude, ...ISOLATED, ...FAIRNESS],
          isolate: false,
        },
      },
      { extends: true, test: { name: 'isolated', include: ISOLATED, exclude } },
      { extends: true, test: { name: 'fairness', include: FAIRNESS, exclude } },
    ],
  },
})
