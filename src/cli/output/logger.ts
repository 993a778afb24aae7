import { destination, type LevelWithSilent, type Logger, levels, pino } from 'pino'
import { printable } from './printable.js'

export const LOG_LEVELS: readonly LevelWithSilent[] = [
  'trace',
  'debug',
  'info',
  'warn',
  'error',
  'fatal',
  'silent',
]

/** Logs to standard error, which leaves standard output to the handlers. */
export function createLogger(settings: { logLevel: LevelWithSilent; json: boolean }): Logger {
  const stderr = destination({ dest: 2, sync: true })
  const write = (line: string): boolean => stderr.write(`${printable(line)}\n`)
  const level = settings.logLevel
  return settings.json
    ? pino({ level, name: 'fdb-quick' }, { write: (json) => write(json.trimEnd()) })
    : pino({ level, base: null, timestamp: false }, { write: (json) => write(readable(json)) })
}

function readable(json: string): string {
  const { level, msg = '', ...fields } = JSON.parse(json)
  const label = String(levels.labels[level] ?? level).toUpperCase()
  const pairs = Object.entries(fields).map(([key, value]) => `${key}=${showField(value)}`)
  return [new Date().toISOString(), label.padEnd(5), `[${process.pid}]`, msg, ...pairs].join(' ')
}

function showField(value: unknown): string {
  return typeof value === 'string' && /^[^\s"=]+$/.test(value) ? value : JSON.stringify(value)
}
