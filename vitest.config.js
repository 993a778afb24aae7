import { defineConfig } from 'vitest/config'

/** These never open FoundationDB, so `npm run test:fdb` leaves them to `npm test`. */
const WITHOUT_FOUNDATIONDB = [
  'test/{job,simulation,store/embedded,testing,types}/**',
  'test/{docs,package}.test.ts',
  'test/**/types.test.ts',
  'test/dashboard/page.test.ts',
]

export default defineConfig({
  test: {
    include: ['test/**/*.test.ts'],
    exclude: process.env.QUICK_TEST_FDB ? WITHOUT_FOUNDATIONDB : [],
    // The FoundationDB binding cannot be loaded in a worker thread.
    pool: 'forks',
    maxWorkers: 2,
    testTimeout: 60_000,
    hookTimeout: 60_000,
    expect: { requireAssertions: true },
  },
})
