// A trial's `release` is 'first' for the first release. Anything else means the one in `dist`.
import { pathToFileURL } from 'node:url'
import { firstReleaseEntry } from '../first-release.js'

const CURRENT_ENTRY = new URL('../../dist/index.js', import.meta.url)

/** Imports a release's public API, or else the module at `path` in its `dist`. */
export function importRelease(release, path = 'index.js') {
  const entry = release === 'first' ? pathToFileURL(firstReleaseEntry()) : CURRENT_ENTRY
  return import(new URL(path, entry).href)
}
