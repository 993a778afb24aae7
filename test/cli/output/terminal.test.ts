import { describe, expect, test } from 'vitest'
import { defineJob } from '../../../src/index.js'
import { scratchQueue } from '../../support/cli.js'
import { fill } from '../../support/handlers.js'

const mail = defineJob<number>('mail')
const LEAVE_SCREEN = '\x1b[?1049l'

describe.runIf(process.platform === 'linux')('on a terminal', () => {
  test.each([
    ['y\r', 0, 0],
    ['\r', 2, 3],
    ['\x03', 2, 3],
  ])('purge says how many items it would remove, and is answered %j', async (keys, code, left) => {
    const { quick, start } = await scratchQueue('embedded')
    await fill(quick.tenant('acme'), mail, 3)
    const purge = start(['purge', 'acme'], { onTerminal: true })
    await purge.until(() => purge.stdout.includes('[y/N]'))
    expect(purge.stdout).toMatch(/3 .*items/)
    purge.child.stdin.write(keys)
    expect((await purge.ended).code).toBe(code)
    expect((await quick.tenant('acme').stats()).total).toBe(left)
  })

  test.each([
    [{}, true],
    [{ NO_COLOR: '1' }, false],
  ])('with %j, headings are bold: %s', async (variables, isBold) => {
    const { quick, start } = await scratchQueue('embedded')
    await fill(quick.tenant('acme'), mail, 3)
    const unset = { CI: undefined, FORCE_COLOR: undefined, NO_COLOR: undefined }
    const env = { ...unset, TERM: 'xterm-256color', ...variables }
    const { stdout } = await start(['tenants'], { onTerminal: true, env }).ended
    expect([stdout.includes('acme'), stdout.includes('\x1b[1m')]).toEqual([true, isBold])
  })

  test('top follows the queue, and gives the screen back when it is quit', async () => {
    const { quick, start } = await scratchQueue('embedded')
    await fill(quick.tenant('acme'), mail, 3)
    const top = start(['top', '--interval', '100ms'], { onTerminal: true })
    await top.until(() => top.stdout.includes('acme'))
    await fill(quick.tenant('birch'), mail, 5)
    await top.until(() => top.stdout.includes('birch'))
    expect(top.stdout).not.toContain(LEAVE_SCREEN)
    top.child.stdin.write('q')
    expect(await top.ended).toMatchObject({
      code: 0,
      stdout: expect.stringContaining(LEAVE_SCREEN),
    })
  })
})
