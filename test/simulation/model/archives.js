import { pack } from 'fdb-tuple'
import { quick as records } from '#records'
import { NAMESPACE } from '../world/process.js'

const CHECKSUM_BYTES = 32

/** Such a tenant has only data, and is there to be imported and deleted. No other check sees it. */
export const isArchive = (tenant) => tenant.startsWith('archive')

const describe = (rows) =>
  rows
    .map(
      ([key, value]) => `${Buffer.from(key).toString('hex')} ${Buffer.from(value).toString('hex')}`,
    )
    .sort()
    .join()

/** All that a tenant owns, as text that is equal for equal contents under any name. */
export function contentsOfView({ name, rows }) {
  const prefix = pack(['quick', NAMESPACE, 2, name]).length
  return describe(
    rows
      .filter(({ isContent }) => isContent)
      .map(({ key, bytes }) => [Buffer.from(key.slice(prefix), 'latin1'), bytes]),
  )
}

export function contentsOfFile(file) {
  const rows = []
  for (let at = file.indexOf('\n') + 1; at < file.length; ) {
    const end = at + 4 + file.readUInt32BE(at)
    rows.push(...records.ExportFrame.decode(file.subarray(at + 4, end)).rows)
    at = end + CHECKSUM_BYTES
  }
  return describe(rows.map(({ key, value }) => [key, value]))
}
