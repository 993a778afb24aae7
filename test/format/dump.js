// A store's rows as text: a key, a tab and a value on each line, with bytes escaped as fdbcli does.

export function formatDump(rows) {
  return rows.map((row) => `${row.map(toText).join('\t').trimEnd()}\n`).join('')
}

export function parseDump(text) {
  return text.match(/[^\r\n]+/g).map((line) => {
    const [key, value = ''] = line.split('\t')
    return [toBytes(key), toBytes(value)]
  })
}

function toText(bytes) {
  const escaped = (byte) => `\\x${byte.charCodeAt(0).toString(16).padStart(2, '0')}`
  return bytes.toString('latin1').replace(/[^!-~]|\\/g, escaped)
}

function toBytes(text) {
  const byte = (_, hex) => String.fromCharCode(Number.parseInt(hex, 16))
  return Buffer.from(text.replace(/\\x(..)/g, byte), 'latin1')
}
