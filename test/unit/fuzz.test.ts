// Damaged input gives a clear error or a true figure from every parser of ours.
import { readFileSync } from 'node:fs'
import fc from 'fast-check'
import { expect, test } from 'vitest'
import { compareWithBaseline } from '../../src/compare/baseline.ts'
import { parseDump } from '../../src/compare/count/callgrind.ts'
import { activationsAt } from '../../src/profile/frames.ts'
import { instructionsOf, parsePrintedCode } from '../../src/profile/machine-code.ts'
import { parseLog } from '../../src/profile/parse-log.ts'
import { formatReport } from '../../src/reporters/formats/text.ts'
import { annotationsOf } from '../../src/reporters/github/annotations.ts'
import { FORMATS } from '../../src/reporters/names.ts'
import { PLAIN } from '../../src/reporters/terminal/theme.ts'
import { parseResults } from '../../src/results/read.ts'
import { RESULTS_SCHEMA } from '../../src/results/schema.ts'
import { changed, comparisonOf, everything, historyWith, scores } from '../results.ts'

const JUNK = fc.constantFrom('', '\n', ',', '0', '-1', 'I0', 'null', '"x"', '[]', '{}', '1e999', '\0', 'NaN')

/** The text cut short, or with one stretch or one value replaced. */
const damaged = (text) =>
  fc.oneof(
    fc.nat(text.length).map((end) => text.slice(0, end)),
    fc
      .tuple(fc.nat(text.length), fc.nat(12), JUNK)
      .map(([at, length, junk]) => text.slice(0, at) + junk + text.slice(at + length)),
    fc
      .tuple(fc.nat(text.length), JUNK)
      .map(([at, junk]) => text.slice(0, at) + text.slice(at).replace(/(?<=: ?)(?:"[^"]*"|[\d.]+|\[[^\]]*\])/, junk)),
  )

/** `check` gives whether it had anything to look at. A parser that refused everything would otherwise pass. */
function holds(text, check) {
  expect(check(text)).toBe(true)
  let looked = 0
  const property = fc.property(damaged(text), (broken) => {
    if (check(broken)) looked++
  })
  fc.assert(property, { seed: 1, numRuns: 1000 })
  expect(looked).toBeGreaterThan(50)
}

function attempt(parse, expected) {
  try {
    return parse()
  } catch (error) {
    expect(error.message).toMatch(expected)
    return undefined
  }
}

test('a results file', () => {
  const text = JSON.stringify(JSON.parse(readFileSync('fixtures/results/format-1.json', 'utf8')), (key, value) =>
    key === 'samples' ? [] : value,
  )
  const whole = parseResults(Buffer.from(text), 'a.json')
  holds(text, (broken) => {
    const results = attempt(() => parseResults(Buffer.from(broken), 'a.json'), /^The results file a.json /)
    if (!results) return false
    const { benchmarks } = compareWithBaseline(whole, { name: 'a.json', results }, 5, () => true)
    const figures = benchmarks.flatMap(({ change }) => (change ? [change.ratio, change.low, change.high] : []))
    expect(figures.filter((figure) => !Number.isFinite(figure))).toEqual([])
    return figures.length > 0
  })
})

test.each([
  ['scores and a history', { ...scores(), history: historyWith(1) }],
  ['a baseline', everything()],
  [
    'a comparison',
    comparisonOf([changed('a', 2, { line: 1 }, { gains: [{ name: 'f', old: 1, new: 2 }], threshold: 3 })]),
  ],
])('a file of %s with any one value replaced is refused, or shown as text by every reporter', (_, results) => {
  const HOSTILE = ['<img src=x>\n::error::[a](b) @all\u001b[2J', -1, 0, 1e300, null, [], {}, undefined]
  const pathsIn = (value, path) => [
    path,
    ...Object.keys(typeof value === 'object' ? (value ?? {}) : {})
      .slice(
        0,
        Array.isArray(value) && typeof value[0] === 'number'
          ? 1
          : path.includes('history') && Array.isArray(value)
            ? 1
            : 99,
      )
      .flatMap((key) => pathsIn(value[key], [...path, key])),
  ]
  let shown = 0
  for (const path of pathsIn(results, []).slice(1))
    for (const value of HOSTILE) {
      const copy = structuredClone(results)
      path.slice(0, -1).reduce((holder, key) => holder[key], copy)[path.at(-1)] = value
      const read = attempt(
        () => parseResults(Buffer.from(JSON.stringify(copy)), 'a.json', RESULTS_SCHEMA),
        /^The results file a.json /,
      )
      if (!read) continue
      shown++
      const reports = ['histogram', 'table'].map((layout) =>
        formatReport(read, () => ({}), { ...PLAIN, verbose: true }, layout),
      )
      const [markdown, page, ...others] = ['markdown', 'html', 'csv', 'bencher', 'github-action-benchmark'].map(
        (name) => FORMATS[name](read),
      )
      const commands = annotationsOf(read, '').map((line) => line.slice('::'.length))
      const found = [
        /<img|(?<!\\)\[a\]|@all/.exec(markdown.replace(/`.*?`/g, '')),
        /<img/.exec(page),
        /^\s*::|\u001b/m.exec([...reports, markdown, ...commands].join('\n')),
        /\[object|Infinity/.exec([...reports, markdown, page, ...others].join()),
      ]
      expect.soft(found.find(Boolean)?.[0], `${path} ${JSON.stringify(value)}`).toBeUndefined()
    }
  expect(shown).toBeGreaterThan(50)
})

test("Callgrind's output", () => {
  const text =
    'version: 1\nevents: Ir sysCount sysTime\nsummary: 483920 3 1\n\nfn=(1) main\n0 483920 3 1\n\ntotals: 483920 3 1\n'
  holds(text, (broken) => {
    const totals = attempt(() => parseDump(broken), /^Callgrind's output/)
    if (totals) expect(totals).toEqual({ instructions: 483_920, systemCalls: expect.toSatisfy((count) => count <= 3) })
    return !!totals
  })
})

test("V8's log", () => {
  const text = `code-creation,JS,13,1,0x1000,64,two words /a b/c.js:1:2,0x90,*
code-creation,JS,13,1,0x1100,64,inner /a b/c.js:5:2,0x98,*
code-source-info,0x1000,7,0,9,C0O1C8O5I0C9O6I1,F0O2F0O3I0,S0x98
code-creation,JS,13,2,0x2000,8,benchmarkRunnerStart :1:1,0x91,~
tick,0x1009,100,0,0x0,0,0x1101
code-move,0x1100,0x1200
tick,0x1201,350,0,0x0,0
`
  expect(parseLog(text).ticks[0].stack[0].code.fn).toMatchObject({ name: 'two words', url: '/a b/c.js' })
  const check = (broken) => {
    const ticks = attempt(() => parseLog(broken), /^V8's log/)?.ticks ?? []
    for (const { time, stack } of ticks) {
      expect(time).not.toBeNaN()
      for (const { code, address } of stack)
        if (code) expect(activationsAt(code, address - code.start).length).toBeLessThan(4)
    }
    return ticks.length > 0
  }
  check(text.replace('F0O2F', 'F0O2I0F'))
  holds(text, check)
})

test("V8's listings", () => {
  const text = `Instructions (size = 12)
0x7f0000001000     0  4883c001             REX.W addq rax,0x1
0x7f0000001004     4  0f85f6ffffff         jnz 0x7f0000001000  <+0x0>
0x7f000000100a     a  c3                   retl

`
  holds(text, (broken) => {
    const instructions = parsePrintedCode(broken).flatMap((code) => instructionsOf(code, 'x64', () => undefined))
    for (const { offset, target = 0 } of instructions) expect([offset, target].every(Number.isFinite)).toBe(true)
    return instructions.length > 0
  })
})
