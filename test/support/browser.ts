import { type Browser, chromium } from 'playwright-core'
import { CHROMIUM, findProgram, isRoot } from '../../scripts/programs.js'

/** The machine's Chromium, if it has one. A failure to launch it throws. */
export async function launchBrowser(): Promise<Browser | undefined> {
  const executablePath = findProgram(CHROMIUM)
  if (executablePath === undefined) return undefined
  // Playwright passes --no-sandbox unless it is told otherwise, and only root needs that.
  return chromium.launch({ executablePath, chromiumSandbox: !isRoot, args: ['--disable-gpu'] })
}
