import { mkdtempSync, readFileSync, rmSync, truncateSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { expect, onTestFinished, test } from 'vitest'
import { compareWithBaseline, readBaseline } from '../../src/compare/baseline.ts'
import { formatMarkdown } from '../../src/reporters/formats/markdown.ts'
import { serialiseResults } from '../../src/results/file-format.ts'
import { parseResults } from '../../src/results/read.ts'
import { RESULTS_SCHEMA } from '../../src/results/schema.ts'

/** Each was written by a release, and is never to be edited or regenerated. */
const fixture = (name) => readFileSync(new URL(`../../fixtures/results/${name}`, import.meta.url), 'utf8')
const TEXT = fixture('format-1.json')
const parse = (content) => parseResults(Buffer.from(content), 'saved.json')

test.each([
  ['e1ea1d6', TEXT, 3],
  ['7dbd9e5', fixture('format-1-method-2.json'), 4],
  ['36a4f71', fixture('format-1-method-3.json'), 3],
  ['0338a7f', fixture('format-1-method-4.json'), 3],
])('a file of release %s opens whole, compares, and survives being written again', (_, text, scores) => {
  const results = parse(text)
  expect([results, parseResults(Buffer.from(text), 'saved.json', RESULTS_SCHEMA)]).toEqual([
    JSON.parse(text),
    JSON.parse(text),
  ])
  expect(parse(serialiseResults(results))).toEqual(results)
  const { benchmarks } = compareWithBaseline(results, { name: 'saved.json', results }, 5, () => true)
  expect(benchmarks.map(({ status, change }) => change?.ratio ?? status)).toEqual([
    ...Array(scores).fill(1),
    'failed',
    'skipped',
  ])
})

test.each([
  ['compare', /^## 1 slower/],
  ['history', /1 step in 1 benchmark: 1 slower/],
  ['profile', /Hot functions of \*\*build\*\*/],
])('a file that %s wrote in release 0338a7f opens whole, and is reported', (command, report) => {
  const text = fixture(`format-1-method-4-${command}.json`)
  const results = parseResults(Buffer.from(text), 'saved.json', RESULTS_SCHEMA)
  expect(JSON.parse(serialiseResults(results))).toEqual(JSON.parse(text))
  expect(formatMarkdown(results)).toMatch(report)
})

test.each([
  ['a byte-order mark', `\ufeff${TEXT}`],
  ['CRLF', TEXT.replaceAll('\n', '\r\n')],
  ['UTF-16', Buffer.from(`\ufeff${TEXT}`, 'utf16le')],
  ['big-endian UTF-16', Buffer.from(`\ufeff${TEXT}`, 'utf16le').swap16()],
])('it reads the same with %s', (_, content) => {
  expect(parse(content)).toEqual(JSON.parse(TEXT))
})

test.each([
  ['is empty', ' \n'],
  ['is cut off', TEXT.slice(0, 900)],
  ['is not JSON', Buffer.from(TEXT.replace(/[^ -~\n]/g, ''), 'utf16le')],
  ['is not whole UTF-8', Buffer.from('{"name": "é"}', 'latin1')],
  ['was not written by', '{ "files": [] }'],
  ['was not written by', 'null'],
  ['has format 2', '{ "format": 2 }'],
  ['benchmark 1 has no "stats.median"', TEXT.replace('"median":', '"middle":')],
])('a file that %s is refused', (message, content) => {
  expect(() => parse(content)).toThrow(message)
})

test('a file over 256 MB is refused unread', () => {
  const folder = mkdtempSync(join(tmpdir(), 'results-'))
  onTestFinished(() => rmSync(folder, { recursive: true }))
  const path = join(folder, 'large.json')
  writeFileSync(path, '')
  truncateSync(path, 257e6)
  expect(() => readBaseline(path, 'large.json')).toThrow('has 257 MB, above the limit of 256 MB')
})
