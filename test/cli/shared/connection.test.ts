import { expect, test, vi } from 'vitest'
import { connect, QuickError } from '../../../src/index.js'
import { inProcessQueue } from '../in-process.js'

vi.mock('../../../src/index.js', async (original) => {
  const real = await original<typeof import('../../../src/index.js')>()
  return { ...real, connect: vi.fn(real.connect) }
})

test.each(['stats', 'demo', 'dashboard --port 0', 'work examples/handlers.js'])(
  '%s connects with the --store-timeout',
  async (command) => {
    const { cli, url } = await inProcessQueue('embedded')
    vi.mocked(connect).mockRejectedValueOnce(new QuickError('STORE_UNAVAILABLE', 'staged'))
    expect((await cli(`${command} --store-timeout 123ms`)).code).toBe(3)
    expect(connect).toHaveBeenLastCalledWith(url, expect.objectContaining({ timeout: 123 }))
  },
)
