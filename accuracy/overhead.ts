import { against, digits, inTurn, median, repeat, table } from './figures.js'
import { IMPORTS, inProject, jsonConfig, succeed } from './tools.js'

const EMPTY_TEST = `import { test } from 'vitest'; test('empty', () => {})`
const PEAK = `process.getBuiltinModule('node:fs').appendFileSync('peaks', process.resourceUsage().maxRSS + ' ')`

/** The peak resident memory of Vitest's main process plus that of its worker, in MB. */
function peak(host, args, name, text, options) {
  const files = {
    [name]: `${text}\nimport { afterAll } from 'vitest'; afterAll(() => ${PEAK})`,
    'vitest.config.js': `process.once('exit', () => ${PEAK})\n${options === undefined ? 'export default {}' : jsonConfig(options)}`,
  }
  return inProject(host, files, async (project) => {
    await succeed(project.vitest(args))
    return project
      .read('peaks')
      .trim()
      .split(' ')
      .reduce((total, kilobytes) => total + kilobytes / 1024, 0)
  })
}

const SHORT = 'warmUpDuration: 5, sampleSize: { outer: 300, inner: 1000 }'
const many = (count) => `${IMPORTS}let n = 0; for (let i = 0; i < ${count}; i++) benchmark('b' + i, () => [n++ & 7])`

/** Kilobytes of the worker's heap that outlive a full collection, for each benchmark. */
function retained(host, options) {
  const text = `${many(1000)}
    import { afterAll, beforeAll } from 'vitest'
    process.getBuiltinModule('node:v8').setFlagsFromString('--expose-gc')
    const collect = process.getBuiltinModule('node:vm').runInNewContext('gc')
    const used = () => (collect(), process.memoryUsage().heapUsed)
    let before
    beforeAll(() => { before = used() })
    afterAll(() => console.log('retained', (used() - before) / 1e6))`
  return inProject(host, { 'a_benchmark.js': text, 'vitest.config.js': jsonConfig(options) }, async (project) =>
    Number(/retained (\S+)/.exec((await succeed(project.bench([], { env: { NO_COLOR: '1' } }))).stdout)[1]),
  )
}

async function memory(host) {
  const ours = (count, options) => peak(host, ['bench', '--run'], 'a_benchmark.js', many(count), options)
  const empty = await peak(host, ['run'], 'a.test.js', EMPTY_TEST)
  const few = await ours(5, '')
  const [hundred, thousand] = await inTurn([100, 1000], (count) => ours(count, SHORT))
  return [
    [
      "Peak memory of 5 benchmarks, over Vitest's on an empty test",
      `${digits(few)} / ${digits(empty)} MB = ${(few / empty).toFixed(2)}`,
      against('at most 1.3', few / empty <= 1.3),
    ],
    [
      'Peak memory of 1,000 benchmarks, over that of 100',
      `${digits(thousand)} / ${digits(hundred)} MB = ${(thousand / hundred).toFixed(2)}`,
      against('flat (at most 1.2)', thousand / hundred <= 1.2),
    ],
    ['Heap that the worker keeps for each benchmark', `${digits(await retained(host, SHORT))} kB`, ''],
  ]
}

function startUp(host) {
  const files = {
    'a.test.js': EMPTY_TEST,
    'benchmark/a_benchmark.js': `${IMPORTS}benchmark('b', () => {}, { warmUpDuration: 0, sampleSize: { outer: 1, inner: 1 } })`,
  }
  return inProject(host, files, async (project) => {
    const ratio = median(
      await repeat(
        15,
        async () => (await succeed(project.command(['report']))).ms / (await succeed(project.vitest(['run']))).ms,
      ),
    )
    return [
      [
        "The command's start-up, over `vitest run` on an empty test",
        ratio.toFixed(2),
        against('at most 1.5', ratio <= 1.5),
      ],
    ]
  })
}

/** Merging a blob replays its results through every reporter, with no measuring in the time. */
async function reporting(host) {
  const formats = ['histogram', 'json', 'csv', 'markdown', 'html', 'github-action-benchmark', 'bencher']
  const options = `warmUpDuration: 0, sampleSize: { outer: 20, inner: 1 }, reporters: ${JSON.stringify(['histogram', ...formats.map((name) => [name, { outputFile: name }])])}`
  const [thousand, tenThousand] = await inTurn([1000, 10_000], (count) => {
    const text = `${IMPORTS}for (let g = 0; g < ${count / 10}; g++) group('g' + g, () => { for (let i = 0; i < 10; i++) benchmark('b' + i, () => [i]) })`
    return inProject(host, { 'a_benchmark.js': text, 'vitest.config.js': jsonConfig(options) }, async (project) => {
      await succeed(project.bench(['--reporter=blob']))
      return median(await repeat(3, async () => (await succeed(project.bench(['--merge-reports']))).ms))
    })
  })
  const ratio = tenThousand / thousand
  return [
    [
      'Reporting 10,000 results in every format, over 1,000',
      `${digits(tenThousand / 1000)} / ${digits(thousand / 1000)} s = ${ratio.toFixed(1)}`,
      against('at most 10', ratio <= 10),
    ],
  ]
}

/** What the tool itself costs. */
export const overhead = async (host) =>
  table(['Case', 'Result', 'Target'], (await inTurn([memory, startUp, reporting], (rows) => rows(host))).flat())
