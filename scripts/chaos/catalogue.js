import { fullDisk, notAStore, readOnly } from './scenarios/folders.js'
import { buggify, outage, serverKills } from './scenarios/foundationdb.js'
import { planted } from './scenarios/planted.js'
import { kills, stops } from './scenarios/signals.js'
import { soak, soakOnFoundationDb } from './scenarios/soak.js'

/** `minutes` is the time after which a scenario fails, at full scale. It is several times the need. */
// biome-ignore format: a table
export const SCENARIOS = [
  { name: 'planted', run: planted, minutes: 2, about: 'the audit finds losses and doubles that were put there' },
  { name: 'kills', run: kills, minutes: 12, about: 'SIGKILL of producers and consumers, half in mid-commit' },
  { name: 'stops', run: stops, minutes: 4, about: 'SIGSTOP for longer than a lease, half in mid-commit' },
  { name: 'full-disk', run: fullDisk, minutes: 3, about: 'the disk fills up, and is then enlarged' },
  { name: 'read-only', run: readOnly, minutes: 2, about: "the store's folder cannot be written" },
  { name: 'not-a-store', run: notAStore, minutes: 2, about: 'the path holds something else' },
  { name: 'fdb-kills', run: serverKills, minutes: 8, about: 'each of three servers is killed and restarted', needsServer: true },
  { name: 'fdb-outage', run: outage, minutes: 6, about: 'all three servers are down for a minute', needsServer: true },
  { name: 'fdb-buggify', run: buggify, minutes: 5, about: "the client's own fault injection", needsServer: true },
  { name: 'soak', run: soak, minutes: 13, about: 'ten minutes with flat memory and a flat file', onlyByName: true },
  { name: 'fdb-soak', run: soakOnFoundationDb, minutes: 13, about: 'ten minutes with flat memory', needsServer: true, onlyByName: true },
]
