import { parse } from 'csv-parse/sync'
import { marked } from 'marked'
import { describe, expect, test } from 'vitest'
import { formatCsv } from '../../src/reporters/formats/csv.ts'
import { formatMarkdown } from '../../src/reporters/formats/markdown.ts'
import { formatEmitted, formatReport } from '../../src/reporters/formats/text.ts'
import { formatBencher, formatGithubActionBenchmark } from '../../src/reporters/formats/trackers.ts'
import { formatHtml } from '../../src/reporters/html/page.ts'
import { PLAIN } from '../../src/reporters/terminal/theme.ts'
import { serialiseResults } from '../../src/results/file-format.ts'
import { summarise } from '../../src/results/summarise.ts'
import { times } from '../random.ts'
import { changed, comparisonOf, completed, everything, failed, NASTY, resultsWith, scores } from '../results.ts'

const noDisplay = () => ({})

const FORMATS = {
  'report.txt': (results) => formatReport(results, noDisplay),
  'table.txt': (results) => formatReport(results, noDisplay, PLAIN, 'table'),
  'emitted.txt': formatEmitted,
  'report.csv': formatCsv,
  'report.md': formatMarkdown,
  'github-action-benchmark.json': formatGithubActionBenchmark,
  'bencher.json': formatBencher,
}

test.each(Object.keys(FORMATS))('%s', async (name) => {
  // Git may change a snapshot's line ends; the test of the CSV checks them.
  const results = ['report.txt', 'table.txt', 'report.md'].includes(name) ? scores() : everything()
  await expect(FORMATS[name](results, noDisplay).replaceAll('\r\n', '\n')).toMatchFileSnapshot(`snapshots/${name}.snap`)
})

test.each([[[0]], [[0, 0, 0, 0, 0, 0, 0]], [[5]], [[0, 0, 0, 0, 0, 0, 1e12]]])(
  'samples of %j give no NaN or Infinity',
  (samples) => {
    const member = {
      ...completed('a', 1, { group: 'G' }),
      throughput: undefined,
      ...summarise([samples], 1, { bytes: 1 }),
    }
    const results = resultsWith([member, { ...member }, completed('b', 1, { group: 'G' })])
    for (const format of [...Object.values(FORMATS), formatHtml, serialiseResults])
      expect(format(results, noDisplay)).not.toMatch(/NaN|Infinity|undefined/)
  },
)

test('a warning that benchmarks share is explained once in every report, and one with another cause is too', () => {
  const warned = (name, message) => completed(name, 1, { warnings: [{ code: 'drift', message }] })
  const results = resultsWith([
    ...times(4, (index) => warned(`b${index}`, `Took ${index * 40} ms. Remedy-one.`)),
    warned('other', 'Remedy-two.'),
  ])
  for (const format of [...Object.values(FORMATS), formatHtml].filter(
    (one) => one !== formatCsv && one !== formatBencher,
  ))
    expect(format(results, noDisplay).match(/Remedy-\w+/g)).toEqual(['Remedy-one', 'Remedy-two'])
})

describe("users' text stays text", () => {
  const results = everything(NASTY)

  test('in CSV', () => {
    const text = formatCsv(results)
    const rows = parse(text, { columns: true, record_delimiter: '\r\n' })
    expect(rows.map(({ status }) => status)).toEqual(['completed', 'completed', 'completed', 'failed', 'skipped'])
    expect(rows[0]).toMatchObject({
      name: `'${NASTY}`,
      group: `G ${NASTY}`,
      median_ns: String(results.benchmarks[0].stats.median),
    })
    expect(rows[3]).toMatchObject({ error: `'${NASTY}`, median_ns: '' })
  })

  test.each(['=a', '+a', '-a', '@a', '\ta', ' =a'])('in CSV, for the name %j', (name) => {
    expect(parse(formatCsv(resultsWith([completed(name, 1)])), { columns: true })[0].name).toBe(`'${name}`)
  })

  test('in Markdown', () => {
    const page = marked.parse(formatMarkdown(scores(NASTY)) + formatMarkdown(results))
    const shown = /<td>(=.*?)<\/td>/.exec(page)[1].replace('<br>', '\n').replace('<!-- -->', '')
    expect(shown.replaceAll('&quot;', '"').replaceAll('&lt;', '<').replaceAll('&gt;', '>')).toBe(NASTY)
    expect(page).not.toMatch(/<script|<em>|<a /)
  })

  test.each(['#12', 'GH-12', '@octo/team', 'a@example.com', 'https://example.com', 'www.example.com', ':tada:'])(
    'in Markdown, where GitHub would make a link or a picture of %s',
    (name) => {
      const page = marked.parse(formatMarkdown(comparisonOf([changed(name, 2)])))
      expect([page.includes(name), page.replaceAll('<!-- -->', '').includes(`<td>${name}</td>`)]).toEqual([false, true])
    },
  )

  test('in the log of GitHub Actions', () => {
    const text = FORMATS['table.txt'](resultsWith([completed('::error::a', 1), completed('b ##[error]', 1)]))
    expect([/^\s*::|##\[/m.test(text), text.replaceAll('\u2060', '').includes('::error::a')]).toEqual([false, true])
  })

  test('in HTML', () => {
    expect(formatHtml(results)).toContain('&quot;quoted&quot;\n| &lt;script&gt;alert(1)&lt;/script&gt; 速度')
    expect(formatHtml(results).match(/<script/g)).toHaveLength(1)
  })

  test('in the JSON formats', () => {
    expect(JSON.parse(serialiseResults(results)).benchmarks[0].name).toBe(NASTY)
    expect(JSON.parse(formatGithubActionBenchmark(results))[0].name).toContain(NASTY)
    expect(Object.keys(JSON.parse(formatBencher(results)))[0]).toContain(NASTY)
  })

  test('on a terminal', () => {
    expect(formatReport(scores(NASTY), noDisplay)).toContain(NASTY.replace('\n', '\\n'))
    expect(formatReport(everything('\u001b[2J\u001b]0;title\u0007'), noDisplay)).not.toMatch(/\u001b|\u0007/)
  })
})

test("a failure does not hand a tracker's history to a namesake", () => {
  const names = Object.keys(JSON.parse(formatBencher(resultsWith([failed('a', 'no'), completed('a', 1)]))))
  expect(names).toEqual(['benchmark/set_benchmark.ts › a #2'])
})

test.each(['10', '-5', '0.5'])('the case %s is a number in CSV', (text) => {
  expect(parse(formatCsv(resultsWith([completed('a', 1, { case: text })])), { columns: true })[0].case).toBe(text)
})

test('a long comparison fits a pull request comment, worst first', () => {
  const change = (ratio) => ({ ratio, low: ratio, high: ratio, verdict: ratio > 1 ? 'slower' : 'same' })
  const benchmarks = times(1000, (index) =>
    completed(`b${index}`, 100, { change: change(index > 997 ? index / 100 : 1) }),
  )
  const text = formatMarkdown(
    resultsWith(benchmarks, { comparison: { against: 'main', threshold: 5, added: [], missing: [], notes: [] } }),
  )
  expect([
    text.length < 65_536,
    text.match(/b\d+|<\/?details>/g).slice(0, 3),
    text.match(/<\/?details>/g).at(-1),
  ]).toEqual([true, ['b999', 'b998', '<details>'], '</details>'])
})

test.each([
  ['Invalid Version: x\nExpected: 1.2.3', 'Invalid Version: x'],
  ['\n\nNo such table', 'No such table'],
  ['[\n  {\n    "code": "invalid_type"\n  }\n]', '\\[ { "code": "invalid_type" } \\]'],
  [`{\n${'x'.repeat(300)}\n}`, `{ ${'x'.repeat(198)}…`],
])('the list of failures in Markdown keeps the cause of %j', (message, shown) => {
  const lines = formatMarkdown(resultsWith([failed('a', message)])).split('\n')
  expect(lines.find((line) => line.includes('❌'))).toBe(`- ❌ benchmark/set_benchmark.ts › a: ${shown}`)
})

describe('a comparison', () => {
  const more = { differences: ['src/parse.ts'], caveats: ['both sides read `.env`'] }
  const gains = [
    {
      name: 'callback of `map` in `scan`',
      old: 40,
      new: 52,
      place: { file: 'src/parse.ts', line: 12 },
      text: 'out += char',
    },
  ]
  const results = comparisonOf([
    ...times(36, (index) => changed(`kept ${index}`, 1.004, {}, { ...more, sameCode: index > 0 })),
    changed('slug', 1.03, {}, { ...more, verdict: 'unsure', low: 0.97, high: 1.09, threshold: 8 }),
    changed('parse', 1.12, {}, { ...more, gains }),
    changed('encode', 0.8, { group: 'query', warnings: [{ code: 'noisy', message: 'Busy.' }] }, more),
    changed('stringify', 1 / 3, {}, more),
  ])

  test.each(['report.txt', 'report.md'])('leads with its answer in %s', async (name) => {
    await expect(FORMATS[name](results)).toMatchFileSnapshot(`snapshots/${name.replace('report', 'comparison')}.snap`)
  })

  test('reads the same as a table, whose last line is its first', () => {
    const lines = FORMATS['table.txt'](results).trimEnd().split('\n')
    expect([lines[0], lines.at(-1)]).toEqual(
      Array(2).fill('1 slower, 2 faster, 1 unsure, 36 same (a1a1a1a → b2b2b2b with edits)'),
    )
    expect(FORMATS['table.txt'](results)).toBe(FORMATS['report.txt'](results))
  })

  test('names the file only where two have a benchmark of one name', () => {
    const text = formatMarkdown(
      comparisonOf([changed('a', 4, { file: 'x.ts' }), changed('a', 3, { file: 'y.ts' }), changed('b', 2)]),
    )
    expect(text.match(/(?<=^\| )[^|]*(?= \| 🔴)/gmu)).toEqual(['x.ts › a', 'y.ts › a', 'b'])
  })
})
