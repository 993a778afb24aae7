import { readdirSync, readFileSync } from 'node:fs'
import { extname, join, sep } from 'node:path'
import { fileURLToPath } from 'node:url'
import type { Reply } from './http.js'

const CONTENT_TYPES: Readonly<Record<string, string>> = {
  '.html': 'text/html; charset=utf-8',
  '.js': 'text/javascript; charset=utf-8',
  '.css': 'text/css; charset=utf-8',
  '.svg': 'image/svg+xml',
}

/** The page's built files, by URL path. They are read up front, which rules out path traversal. */
export function loadAssets(): ReadonlyMap<string, Reply> {
  // The path goes through the package's root, so that it also works when tests run this from src/.
  const folder = fileURLToPath(new URL('../../../dist/dashboard/page/', import.meta.url))
  const assets = new Map<string, Reply>()
  for (const name of readdirSync(folder, { recursive: true, encoding: 'utf8' })) {
    const type = CONTENT_TYPES[extname(name)]
    if (type === undefined) continue
    const path = name === 'index.html' ? '/' : `/${name.replaceAll(sep, '/')}`
    const body = readFileSync(join(folder, name))
    assets.set(path, { status: 200, headers: { 'content-type': type }, body })
  }
  return assets
}
