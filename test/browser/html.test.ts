import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { chromium } from 'playwright'
import { afterAll, expect, test } from 'vitest'
import { formatHtml } from '../../src/reporters/html/page.ts'
import { projectWith, quickConfig, temporaryFolder, vitest5 } from '../helpers.ts'
import { times } from '../random.ts'
import {
  changed,
  comparisonOf,
  completed,
  everything,
  failed,
  historyWith,
  NASTY,
  resultsWith,
  scores,
} from '../results.ts'
import { LAUNCH } from './chromium.ts'

const browser = await chromium.launch(LAUNCH)
afterAll(() => browser.close())

async function open(options = {}) {
  const page = await browser.newPage({ offline: true, viewport: { width: 1100, height: 4000 }, ...options })
  const events = []
  for (const event of ['request', 'dialog', 'pageerror', 'console']) page.on(event, () => events.push(event))
  await page.setContent(formatHtml(scores(NASTY)))
  return { page, events }
}

const widths = (page, selector) =>
  page.locator(selector).evaluateAll((nodes) => nodes.map((node) => node.getBoundingClientRect().width))

test('shows names as text, and fetches nothing', async () => {
  const { page, events } = await open()
  expect(await page.locator('.row .name').allTextContents()).toEqual([NASTY, 'second'])
  const text = await page.locator('body').innerText()
  for (const part of ['1.3 times as slow', 'optimized-away', '8.05 kB per call', 'items/s', 'Example CPU', 'wrong map'])
    expect(text).toContain(part)
  expect([events, await page.locator('script').count()]).toEqual([[], 1])
})

test('draws bars and flames to scale, and two charts for each score', async () => {
  const { page } = await open()
  const [fast, slow] = await widths(page, '.bar')
  const [loop, , collector] = await widths(page, '.frame')
  expect([slow / fast, loop / collector]).toEqual([expect.closeTo(1.3, 1), expect.closeTo(9, 0)])
  expect([await page.locator('.whisker').count(), await page.getByRole('img').count()]).toEqual([2, 6])
})

test('follows a light or dark theme', async () => {
  const red = async (colorScheme) =>
    (await open({ colorScheme })).page.evaluate(() =>
      Number(/\d+/.exec(getComputedStyle(document.body).backgroundColor)),
    )
  expect([(await red('light')) > 200, (await red('dark')) < 50]).toEqual([true, true])
})

test.each([360, 700, 1100].flatMap((width) => [scores, everything].map((make) => [width, make])))(
  'at a width of %i, nothing scrolls or is cut off',
  async (width, make) => {
    const page = await browser.newPage({ offline: true, viewport: { width, height: 600 } })
    const results = make(NASTY + 'x'.repeat(90))
    results.benchmarks.push(...Array.from({ length: 30 }, (_, i) => failed(`b${i}`, 'no')))
    await page.setContent(formatHtml(results))
    const overflowing = await page.evaluate(() => {
      for (const node of document.querySelectorAll('details')) node.open = true
      for (const node of document.querySelectorAll('section')) node.style.contentVisibility = 'visible'
      const scrolls = (node) => /auto|scroll/.test(getComputedStyle(node).overflow)
      return [...document.querySelectorAll('html, section, section div, ul, pre')]
        .filter((node) => !node.closest('.frames, .track'))
        .filter(
          (node) => node.scrollWidth > node.clientWidth + 1 || (scrolls(node) && node.scrollHeight > node.clientHeight),
        )
        .map((node) => node.outerHTML.slice(0, 60))
    })
    expect(overflowing).toEqual([])
  },
)

test('a card with nothing in it is left out', async () => {
  const page = await browser.newPage({ offline: true })
  await page.setContent(formatHtml(resultsWith([completed('a', 1), failed('b', 'no')])))
  expect(await page.locator('.panel h3').allTextContents()).toEqual(['Failed 1'])
})

test('the index sorts, filters and leads to each of a thousand benchmarks', async () => {
  const benchmarks = Array.from({ length: 1000 }, (_, i) =>
    completed(`b${i}`, 100 * 1.05 ** (((i * 7) % 1000) % 300) + (i === 1 ? 1e10 : 0), { forks: [1, 2] }),
  )
  const page = await browser.newPage({ offline: true })
  await page.setContent(formatHtml(resultsWith(benchmarks)))
  const names = () => page.locator('#index tbody tr:not([hidden]) a').allTextContents()
  for (const _ of ['ascending', 'descending']) await page.getByRole('button', { name: 'Median' }).click()
  expect((await names())[0]).toBe('b1')
  await page.getByLabel('Filter').fill('B999')
  expect(await names()).toEqual(['b999'])
  await page.getByRole('link', { name: 'b999' }).click()
  expect(await page.locator('details[open] .name').allTextContents()).toEqual(['b999'])
  expect(await page.locator('details[open] .process').count()).toBe(2)
})

/** As a file, so that the page has a history. */
async function visit(results, viewport = { width: 1100, height: 700 }) {
  const path = join(temporaryFolder(), 'report.html')
  writeFileSync(path, formatHtml(results))
  const page = await browser.newPage({ viewport })
  await page.goto(pathToFileURL(path).href)
  return page
}

const sized = (sizes) =>
  sizes.flatMap((size) => ['Array', 'Set'].map((name) => completed(name, 10, { group: `${size} items` })))
const shownNames = (page) => page.locator('#index tbody tr:not([hidden]) a').allTextContents()

test('a name with a number finds only itself, and the filter holds on the way back', async () => {
  const page = await visit(resultsWith(sized([10, 100, 110])))
  await page.getByLabel('Filter').fill('20 items')
  expect(await page.locator('#matches').textContent()).toBe('No benchmark matches.')
  await page.getByLabel('Filter').fill('10 items: Set')
  await page.goto('about:blank')
  await page.goBack()
  await expect.poll(() => shownNames(page)).toEqual(['10 items: Set'])
  expect(await page.locator('#matches').textContent()).toBe('1 of 6 benchmarks')
})

test('a jump shows the whole name, and the way back gives the keyboard its row, below the header', async () => {
  const page = await visit(resultsWith(sized(times(40, (index) => index + 1))))
  await page.locator('#index').getByRole('link', { name: '30 items: Array' }).press('Enter')
  expect(await page.locator('details:target .name').textContent()).toBe('30 items: Array')
  await page.goBack()
  await expect.poll(() => page.locator(':focus').allTextContents()).toEqual(['30 items: Array'])
  for (const _ of times(40, () => 0)) await page.keyboard.press('Shift+Tab')
  const [focus, head] = await Promise.all(
    [':focus', '#index th >> nth=0'].map((selector) => page.locator(selector).boundingBox()),
  )
  expect(focus.y).toBeGreaterThanOrEqual(head.y + head.height)
})

test('the top has the reason and the line of each failure and group error, and folds a long list', async () => {
  const errors = [{ project: '', file: 'a.ts', group: 'G', message: 'No fixture', stack: '', place: 'a.ts:2:1' }]
  const page = await visit(
    resultsWith(
      times(30, (index) => failed(`b${index}`, `No table ${index}`)),
      { errors },
    ),
  )
  const items = (await page.locator('.panel li').allTextContents()).map((text) => text.trim())
  expect([items[0], items[30]]).toEqual([
    'b0No table 0 (benchmark/set_benchmark.ts:9:3)',
    'a.ts › GNo fixture (a.ts:2:1)',
  ])
  expect(await page.locator('.panel li:visible').count()).toBe(20)
})

test('a frame is named by the keyboard, and zooms in and out', async () => {
  const page = await visit(scores())
  const collector = page.getByRole('button', { name: 'garbage collector' })
  const before = (await collector.boundingBox()).width
  await collector.press('Enter')
  expect([(await collector.boundingBox()).width / before, await page.locator('.flames output').textContent()]).toEqual([
    expect.closeTo(10, 0),
    'garbage collector, 10.0%',
  ])
  await collector.click()
  expect((await collector.boundingBox()).width).toBe(before)
})

test('each runtime has a column', async () => {
  const page = await visit(
    resultsWith([completed('a', 100, { runtime: 'Node 24' }), completed('a', 200, { runtime: 'Bun 1' })]),
  )
  expect(await page.locator('td[data-head="Bun 1"]').textContent()).toMatch(/^200 ns ±.* 2.00×$/)
})

test('a comparison is charted against its band, with both distributions, and folds only what has not changed', async () => {
  const memory = { verdict: 'more', old: 100, new: 900 }
  const benchmarks = [
    changed('kept', 1.01),
    changed('heavier', 1, {}, { memory }),
    changed('slowed', 1.2),
    changed('mended', 0.02),
  ]
  const page = await visit({
    ...comparisonOf(benchmarks, { memoryThreshold: 10 }),
    startedAt: '2026-01-02T03:04:05.000Z',
  })
  expect(await page.title()).toBe(
    '1 slower, 1 faster, 2 same, 1 with more memory · 2026-01-02 03:04:05 UTC · Benchmarks',
  )
  expect(await page.locator('#comparison a:visible').allTextContents()).toEqual(['slowed', 'heavier', 'mended'])
  const sides = await page.locator('.ratio:visible').evaluateAll((tracks) =>
    tracks.map((track) => {
      const boxOf = (selector) => track.parentNode.querySelector(selector).getBoundingClientRect()
      const [band, interval, old, now] = ['.threshold', '.interval', '.old', '.new'].map(boxOf)
      return [
        Number(interval.left > band.right) - Number(interval.right < band.left),
        band.width > 20,
        old.bottom <= now.top + 1,
      ]
    }),
  )
  expect(sides).toEqual([1, 0, -1].map((side) => [side, true, true]))
  expect(await page.locator('#comparison').innerText()).toContain('memory more: allocated 100 B → 900 B')
})

test.each([
  ['sha2', ['sha256']],
  ['1,000', ['1000 rows']],
  ['same code', ['kept']],
  ['10 x 10: mul', ['10 x 10: mul']],
])('the filter %s finds what the page shows, and holds over a reload with the order', async (filter, names) => {
  const sizes = ['10 x 10', '10 x 100', '110 x 10'].map((group) => changed('mul', 2, { group }))
  const others = [changed('sha256', 3), changed('1000 rows', 1), changed('kept', 1, {}, { sameCode: true })]
  const page = await visit(comparisonOf([...sizes, ...others]))
  await page.getByLabel('Filter').fill(filter)
  for (const _ of ['ascending', 'descending']) await page.getByRole('button', { name: 'Change' }).click()
  await page.reload()
  expect(await shownNames(page)).toEqual(names)
  await page.getByLabel('Filter').fill('')
  expect((await shownNames(page))[0]).toBe('sha256')
})

test('the top has the reason of a real failed assertion, a syntax error and a cause, in a fixed font', async () => {
  const project = projectWith(vitest5, {
    'vitest.config.js': quickConfig(),
    'a_benchmark.js': `import assert from 'node:assert'
      benchmark('asserts', () => assert.deepStrictEqual({ size: 1 }, { size: 2 }))`,
    'b_benchmark.ts': 'const broken = (',
    'c_benchmark.js': `throw new Error('No table', { cause: new Error('disk full') })`,
  })
  await project.command(['report'])
  const page = await visit(project.json())
  const frames = page.locator('.panel pre')
  expect(await frames.allTextContents()).toEqual(
    ['size: 2', 'const broken = (', 'disk full'].map((part) => expect.stringContaining(part)),
  )
  expect(await frames.first().evaluate((node) => getComputedStyle(node).fontFamily)).toContain('monospace')
})

test("a leak that fails the run comes first, and a benchmark's link leads to its row, flames and warning", async () => {
  const memory = { verdict: 'leak', old: 8, new: 48, oldLeakedBytes: 0, newLeakedBytes: 40 }
  const calls = [{ name: 'scan', kind: 'javascript', share: 1, oldShare: 0.5, children: [] }]
  const noisy = { warnings: [{ code: 'noisy', message: 'Other work disturbed it.' }] }
  const benchmarks = [changed('quick', 0.1), changed('leaky', 1, {}, { memory }), changed('kept', 1, noisy, { calls })]
  const page = await visit(comparisonOf(benchmarks, { memoryThreshold: 5 }))
  expect(await page.locator('#comparison b.bad').allTextContents()).toEqual(['a new leak'])
  await page.locator('#index').getByRole('link', { name: 'kept' }).click()
  expect(await page.locator(':target .frame:visible').allTextContents()).toEqual(['scan'])
  expect(await page.locator(':target .ends').textContent()).toMatch(/^[\d.]+ ns[\d.]+ ns$/)
  await page.locator(':target').getByRole('link', { name: 'warning noisy' }).click()
  expect(await page.locator(':target').textContent()).toContain('Other work disturbed it.')
})

test('a history with extreme ratios has whole labels, and eight curves have eight colours', async () => {
  const history = historyWith(1)
  Object.assign(history.benchmarks[0].points[12], { ratio: 1500 })
  Object.assign(history.benchmarks[0].points.at(-1), { ratio: 1 / 500, low: 0.0019, high: 0.0021 })
  const points = [10, 100].map((size) => ({ size, median: size }))
  const curves = times(8, (index) => ({ name: `c${index}`, growth: 'n', points }))
  const growth = [{ project: '', file: 'a.ts', name: 'sizes', curves, crossings: [] }]
  const page = await visit(resultsWith([], { history, growth }))
  const labels = page.locator('#history text.end')
  expect(await labels.allTextContents()).toEqual(['1.00×', '0.002×', '1,500×'])
  const isInside = (node) => node.getBoundingClientRect().left >= node.closest('section').getBoundingClientRect().left
  expect(await labels.last().evaluate(isInside)).toBe(true)
  const colours = await page
    .locator('.growth .curve')
    .evaluateAll((all) => all.map((one) => getComputedStyle(one).color))
  expect(new Set(colours).size).toBe(8)
})
