import { Readable } from 'node:stream'
import fc from 'fast-check'
import { expect, test } from 'vitest'
import { decodeText } from '../../../../src/cli/commands/enqueue/decode-text.js'
import { Splitter } from '../../../../src/cli/commands/enqueue/splitter.js'
import { parseExactJson } from '../../../../src/cli/shared/exact-json.js'

async function read(bytes: Buffer, chunkSize: number) {
  const chunks = Array.from({ length: Math.ceil(bytes.length / chunkSize) }, (_, index) =>
    bytes.subarray(index * chunkSize, (index + 1) * chunkSize),
  )
  const splitter = new Splitter()
  const texts: string[] = []
  try {
    for await (const text of decodeText(Readable.from(chunks))) {
      for (const piece of splitter.push(text)) texts.push(piece.text)
    }
    for (const piece of splitter.end()) texts.push(piece.text)
    return { texts }
  } catch (error) {
    return { texts, line: splitter.pieceLine, message: (error as Error).message }
  }
}

const ENCODERS = [
  (text: string) => Buffer.from(text),
  (text: string) => Buffer.from(text, 'utf16le'),
  (text: string) => Buffer.from(text, 'utf16le').swap16(),
]
const LAYOUTS = [
  (items: unknown[]) => JSON.stringify(items),
  (items: unknown[]) => JSON.stringify(items, null, 2),
  (items: unknown[]) => items.map((item) => JSON.stringify(item)).join('\n'),
  (items: unknown[]) => items.map((item) => `\n ${JSON.stringify(item, null, 1)} \n`).join('\n'),
]

test('every layout, encoding, line ending and chunk size gives the same items', async () => {
  const input = fc.record({
    items: fc.array(fc.record({ payload: fc.jsonValue(), text: fc.string({ unit: 'binary' }) })),
    layout: fc.constantFrom(...LAYOUTS),
    encode: fc.constantFrom(...ENCODERS),
    mark: fc.constantFrom('', '\ufeff'),
    lineEnd: fc.constantFrom('\n', '\r\n', '\r'),
    chunkSize: fc.integer({ min: 1, max: 200 }),
  })
  await fc.assert(
    fc.asyncProperty(input, async ({ items, layout, encode, mark, lineEnd, chunkSize }) => {
      const bytes = encode(mark + layout(items).replaceAll('\n', lineEnd))
      const { texts, message } = await read(bytes, chunkSize)
      expect(message).toBeUndefined()
      expect(JSON.stringify(texts.map((text) => JSON.parse(text)))).toBe(JSON.stringify(items))
    }),
  )
})

test.each([
  ['a Latin-1 letter', Buffer.from('{}\r\n\r\n"é"\n{}', 'latin1'), 3, 'not valid UTF-8'],
  ['a lone surrogate', Buffer.from('{}\n"\ud800"\n{}', 'utf16le'), 2, 'not valid UTF-16LE'],
  ['half a character', Buffer.from('{}\n"é').subarray(0, -1), 2, 'middle of a character'],
  ['an open string', Buffer.from('{}\n{"a\n{}'), 2, 'not closed on its line'],
  ['an open object', Buffer.from('{}\n{"a":1\n{}\n{}'), 2, 'before the one here has ended'],
  ['an open array', Buffer.from('[{},\n{}'), 2, 'before the array is closed'],
  ['an empty element', Buffer.from('[{},\n,{}]'), 2, 'a comma too many'],
  ['a second array', Buffer.from('[{}]\n[{}]'), 2, 'more after the end of the array'],
])('%s is found on its line, after the item before it', async (_, bytes, line, message) => {
  for (const chunkSize of [1, 2, 3, 100]) {
    const expected = { texts: ['{}'], line, message: expect.stringContaining(message) }
    expect(await read(bytes, chunkSize)).toEqual(expected)
  }
})

test('an item that never ends is not held without limit', () => {
  const splitter = new Splitter()
  const pushAll = () => {
    for (let megabytes = 0; megabytes < 40; megabytes++) {
      Array.from(splitter.push(megabytes === 0 ? '{"a":"' : 'x'.repeat(1_000_000)))
    }
  }
  expect(pushAll).toThrow('longer than')
})

test.each([
  '9007199254740991',
  '-9007199254740991',
  '6.02e23',
  '0.12345678901234567890',
  String.raw`["\"9007199254740993", "\\", "1e999"]`,
])('%s is parsed as JSON.parse does', (text) => {
  expect(parseExactJson(text)).toEqual(JSON.parse(text))
})

test.each([
  '9007199254740993',
  '-9007199254740993',
  '9007199254740993.0',
  '9.007199254740993e15',
  '1e999',
  String.raw`["\\", 12345678901234567890]`,
])('%s is refused, and not rounded', (text) => {
  expect(() => parseExactJson(text)).toThrow('too large to keep exactly')
})
