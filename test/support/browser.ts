import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { type Browser, chromium, type LaunchOptions } from 'playwright-core'

/** A browser, or why there is none. On x64 Linux there always is: a failure to launch it throws. */
export async function launchBrowser(): Promise<Browser | string> {
  if (process.platform === 'linux' && process.arch === 'x64')
    return chromium.launch(await packagedChromium())
  return chromium
    .launch({ channel: 'chrome' })
    .catch((error) => `Google Chrome did not start: ${error.message.split('\n')[0]}`)
}

/** The package's own flags are left out, since they turn off the web security that is under test. */
async function packagedChromium(): Promise<LaunchOptions> {
  const root = new URL('../../node_modules/@sparticuz/chromium/', import.meta.url)
  // Its entry point unpacks the libraries only on AWS Lambda, and a bare machine lacks them too.
  const { inflate } = await import(new URL('build/esm/lambdafs.js', root).href)
  const [executablePath, libraries, fonts] = await Promise.all(
    ['chromium.br', 'al2023.tar.br', 'fonts.tar.br', 'swiftshader.tar.br'].map((name) =>
      inflate(fileURLToPath(new URL(`bin/${name}`, root))),
    ),
  )
  // Its own list of fonts is right only if the temporary folder is /tmp.
  const fontList = join(fonts, 'quick-fonts.conf')
  writeFileSync(
    fontList,
    `<fontconfig><dir>${fonts}</dir><cachedir>${fonts}/cache</cachedir></fontconfig>`,
  )
  const env = { ...process.env, LD_LIBRARY_PATH: join(libraries, 'lib'), FONTCONFIG_FILE: fontList }
  return { executablePath, env, args: ['--no-zygote', '--disable-gpu'] }
}
