// The search of `history`, on commits that exist only on paper.
import { parse } from 'csv-parse/sync'
import { marked } from 'marked'
import { expect, test } from 'vitest'
import { Search } from '../../src/compare/history/bisection.ts'
import { Journal } from '../../src/compare/history/journal.ts'
import { nearestListed } from '../../src/compare/history/range.ts'
import { formatCsv } from '../../src/reporters/formats/csv.ts'
import { formatMarkdown } from '../../src/reporters/formats/markdown.ts'
import { formatReport } from '../../src/reporters/formats/text.ts'
import { formatHtml } from '../../src/reporters/html/page.ts'
import { temporaryFolder } from '../helpers.ts'
import { normal, rate, times } from '../random.ts'
import { historyWith, NASTY, resultsWith } from '../results.ts'

/** `steps` maps commits to the factor that each brings. By default every commit changes the code. */
async function search(
  steps,
  { length = 201, touches = (_) => true, changes = touches, fails = (_) => false, noise = 0, seed = 1, parents } = {},
) {
  const next = normal(seed)
  const costOf = (commit) =>
    Object.entries(steps).reduce((cost, [at, factor]) => (Number(at) <= commit ? cost * factor : cost), 1)
  const [measured, looked, found] = [new Set(), new Set(), []]
  const measurer = {
    touches,
    differ: () => false,
    async fingerprint(commit) {
      looked.add(commit)
      return fails(commit) ? undefined : String(times(commit + 1, changes).lastIndexOf(true))
    },
    async measure(commit, oldest, effort) {
      measured.add(commit)
      const error = noise / Math.sqrt(4 * 2 ** effort)
      return { centre: Math.log(costOf(commit) / costOf(oldest)) + error * next(), error }
    },
    async confirm(before, after) {
      if (Math.abs(Math.log(costOf(after) / costOf(before))) > Math.log(1.05))
        found.push(before + 1 === after ? after : [before, after])
    },
  }
  const run = new Search(measurer, { length, parents, points: 12, threshold: 5 })
  await run.run()
  const points = Object.fromEntries(run.points.map(({ commit, estimate }) => [commit, Math.exp(estimate.centre)]))
  return { found, measured: [...measured].sort((a, b) => a - b), looked: looked.size, points, breaks: run.breaks }
}

test('with no change, it measures its points and no more', async () => {
  expect(await search({})).toMatchObject({ found: [], measured: [18, 36, 55, 73, 91, 109, 127, 145, 164, 182, 200] })
})

test('each step is narrowed to its commit, two between the same points too', async () => {
  const { found, measured } = await search({ 1: 2, 40: 1.2, 45: 1.2, 200: 0.5 })
  expect([found, measured.length]).toEqual([[1, 40, 45, 200], expect.toSatisfy((count) => count < 30)])
})

test('a slowdown that was undone is found only if a point falls within it', async () => {
  expect([(await search({ 50: 2, 60: 0.5 })).found, (await search({ 40: 2, 50: 0.5 })).found]).toEqual([[50, 60], []])
})

test('creep shows in the points, and has no step', async () => {
  const { found, points } = await search(Object.fromEntries(times(200, (i) => [i + 1, 1.002])))
  expect([found, points[200]]).toEqual([[], expect.closeTo(1.49, 2)])
})

test('commits that change nothing are not measured', async () => {
  const { found, measured, points, looked } = await search(
    { 70: 2, 72: 0.5 },
    { touches: (commit) => [30, 70, 72].includes(commit) },
  )
  expect([found, measured, points, looked]).toEqual([[70, 72], [30, 70, 72], { 0: 1, 30: 1, 70: 2, 72: 1, 200: 1 }, 7])
})

test('a change in a file that nothing was seen to use is found all the same', async () => {
  const { found } = await search(
    { 77: 2 },
    { touches: (commit) => commit === 150, changes: (commit) => [77, 150].includes(commit) },
  )
  expect(found).toEqual([77])
})

test.each([
  ['beside a step', (commit) => commit >= 100 && commit < 110, [120]],
  ['over a step', (commit) => commit >= 118 && commit <= 121, [[117, 122]]],
  ['at both ends', (commit) => commit < 119 || commit > 160, [120]],
  ['everywhere', () => true, []],
])('commits that cannot run %s are stepped round', async (_, fails, expected) => {
  const { found, looked } = await search({ 120: 2 }, { fails })
  expect([found, looked < 60]).toEqual([expected, true])
})

test('under noise of 3% a pair, three steps of 10% are all named, with at most 40 commits measured', async () => {
  const runs = await Promise.all(
    times(100, (seed) => search({ [20 + seed]: 1.1, [125 + (seed % 30)]: 1.1, 180: 1.1 }, { noise: 0.03, seed })),
  )
  expect(rate(100, (index) => runs[index].found.length === 3 && runs[index].measured.length < 40)).toBeGreaterThan(0.9)
})

test('every report has the step, and keeps a subject as text', () => {
  const results = resultsWith([], { history: historyWith(1, NASTY) })
  expect(
    formatReport(results, () => ({}))
      .split('\n')
      .slice(0, 4),
  ).toEqual([
    'History of v1..main: 30 commits, threshold 5%',
    '  ▁▁▁▁▁▁▁▁████████████████  benchmark/set_benchmark.ts › b0  1.50× (1.47× to 1.53×)',
    `      10aaaaaa ${NASTY.replace('\n', '\\n')}`,
    '        1.50× as slow (1.45× to 1.55×), 100 ns → 150 ns',
  ])
  const step = parse(formatCsv(results), { columns: true }).find(({ kind }) => kind === 'step')
  expect(step).toMatchObject({
    name: 'b0',
    commit: '10'.padEnd(40, 'a'),
    subject: `'${NASTY}`,
    ratio: '1.5',
    verdict: 'slower',
  })
  const pages = [marked.parse(formatMarkdown(results)), formatHtml(results).replace(/<script>\nconst[\s\S]*/, '')]
  for (const page of pages) expect([page.includes('10aaaaaa =1+1'), page.includes('<script')]).toEqual([true, false])
})

test('the CSV has a row for the commit at which a benchmark begins to fail', () => {
  const history = historyWith(1, 'subject')
  const [{ commit, before }] = history.benchmarks[0].steps
  history.benchmarks[0].breaks = [{ commit, before, reason: 'It timed out.' }]
  const rows = parse(formatCsv(resultsWith([], { history })), { columns: true })
  expect(rows.filter(({ kind }) => kind === 'break')).toMatchObject([
    { commit, before, ratio: '', remarks: 'It timed out.' },
  ])
})

test('a journal gives back only what was measured in the same way', async () => {
  const folder = temporaryFolder()
  const first = new Journal(folder, 'parse', 'one way')
  await first.remember(['pairs'], async () => 'saved')
  first.save({})
  const recall = (key) => new Journal(folder, 'parse', key).remember(['pairs'], async () => 'afresh')
  expect([await recall('one way'), await recall('another')]).toEqual(['saved', 'afresh'])
})

test('the commit at which it begins to fail is found, for good or for a while', async () => {
  const fails = (commit) => (commit >= 47 && commit < 80) || commit >= 171
  expect((await search({}, { fails })).breaks).toEqual([
    { commit: 47, before: 46 },
    { commit: 171, before: 170 },
  ])
  expect((await search({}, { fails: (commit) => commit < 30 })).breaks).toEqual([])
})

test('a tag is set against its nearest tagged ancestor', async () => {
  const graph = [
    ['v1.1.0', 'v1.0.0'],
    ['v1.0.1', 'v1.0.0'],
    ['merge', 'v1.1.0', 'v1.0.1'],
    ['v1.2.0', 'merge'],
    ['v1.3.0', 'v1.2.0'],
    ['work', 'v1.2.0'],
    ['v1.4.0', 'work', 'v1.3.0'],
  ]
  const parents = nearestListed(graph, ['v1.0.0', 'v1.1.0', 'v1.0.1', 'v1.2.0', 'v1.3.0', 'v1.4.0'])
  expect(parents).toEqual([-1, 0, 0, 1, 3, 4])
  // In the list's order, the cost goes up at v1.1.0, down at v1.0.1, and up again.
  expect((await search({ 1: 2, 2: 0.5, 3: 2 }, { length: 6, parents })).found).toEqual([1])
  expect((await search({ 2: 2, 3: 0.5 }, { length: 6, parents })).found).toEqual([[0, 2]])
})
