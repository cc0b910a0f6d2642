import { readFileSync } from 'node:fs'
import { describe, expect, test } from 'vitest'
import {
  calling,
  codesOf,
  commitAll,
  compare,
  config,
  hosts,
  named,
  projectWith,
  QUICK,
  vitest4,
  vitest5,
  waiting,
} from '../helpers.ts'

const chain = (steps) =>
  `let state = 1; export const work = () => { let x = state | 0; for (let i = 0; i < ${steps}; i++) x = (Math.imul(x, 1664525) + 1013904223) | 0; return (state = x) }`

const FILES = {
  'vitest.config.js': config(QUICK),
  'work.js': chain(2000),
  'benchmark/a_benchmark.js': `import { work } from '../work.js'; benchmark('chain', work)`,
}

const ONE_PERCENT = { verdict: 'slower', unit: 'instructions', ratio: expect.closeTo(1.01, 2) }

test('1% more work is told against a saved file, and a body that waits is judged by time', async () => {
  const project = projectWith(vitest4, {
    ...FILES,
    'wait.js': waiting(1).replace('work', 'wait'),
    'benchmark/a_benchmark.js': `${FILES['benchmark/a_benchmark.js']}; import { wait } from '../wait.js'; benchmark('waits', wait)`,
  })
  await project.command(['report', '--count', '--json=saved.json', '--reporter=bencher:bencher.json'])
  const { instructions } = named(project.json('saved.json'), 'chain')
  expect(instructions / 2000).toSatisfy((perStep) => perStep >= 2 && perStep <= 12)
  expect(Object.values(project.json('bencher.json')).map((measures) => measures.instructions)).toEqual([
    { value: instructions },
    undefined,
  ])

  project.write({ 'work.js': chain(2020) })
  const { code } = await project.command(['compare', 'saved.json', '--count', '--threshold=0.5', '--json=results.json'])
  const [counted, waits] = project.json().benchmarks
  expect([code, counted.change]).toMatchObject([4, { ...ONE_PERCENT, old: instructions }])
  expect([codesOf(waits).includes('count-unreliable'), waits.change.unit]).toEqual([true, 'ns'])
})

test("1% more work is told against a git ref, in an async body of Vitest's own", async () => {
  const project = projectWith(vitest5, {
    ...FILES,
    'a.bench.js': `import { bench } from 'vitest'; import { work } from './work.js'; bench('async', async () => { await work() })`,
  })
  commitAll(project)
  project.write({ 'work.js': chain(2020) })
  const { code, output } = await project.command([
    'compare',
    'main',
    'a.bench.js',
    '--count',
    '--threshold=0.5',
    '--json=results.json',
  ])
  expect([code, named(project.json(), 'async').change], output).toMatchObject([4, ONE_PERCENT])
})

describe.each(hosts)('$name', (host) => {
  test('a slower machine, which gets a shorter warm-up, gives the same count', async () => {
    const step = 'x = (Math.imul(x, 1664525) + 1013904223) | 0;'
    const project = projectWith(host, {
      'vitest.config.js': config(QUICK),
      'benchmark/a_benchmark.js': `let state = 1; const isCounted = process.execArgv.includes('--predictable')
        function tooLongToInline(x) { ${step.repeat(30)} return x }
        for (const ms of [0, 0.4]) benchmark('takes ' + ms, () => {
          if (!isCounted) for (const end = performance.now() + ms; performance.now() < end; );
          return (state = tooLongToInline(state) & 0xffff)
        })`,
    })
    await project.command(['report', '--count', '--json=results.json'])
    const [quick, slow] = project.json().benchmarks.map(({ instructions }) => instructions)
    // A window of one call leaves a few of the loop's instructions in the count. Unoptimised code adds thousands.
    expect(Math.abs(slow - quick)).toBeLessThan(50)
  })

  test('without Valgrind, or without counts in the baseline, nothing is measured', async () => {
    const project = projectWith(host, FILES)
    const without = await project.command(['report', '--count'], { env: { PATH: project.root } })
    expect([without.code, without.output]).toEqual([64, expect.stringMatching(/^[^\n]*apt-get install valgrind\n$/)])
    await project.command(['report', '--json=saved.json'])
    expect(await project.command(['compare', 'saved.json', '--count'])).toMatchObject({
      code: 64,
      stderr: expect.stringContaining('has no counts'),
    })
  })
})

test('reading the clock leaves a count reliable, and a child process leaves it whole', async () => {
  const project = projectWith(vitest5, {
    ...FILES,
    'benchmark/a_benchmark.js': `import { spawnSync } from 'node:child_process'; import { work } from '../work.js'
      benchmark('clock', () => work() + Date.now()); benchmark('spawns', () => spawnSync('true'))
      benchmark('first call', work, { sampleSize: { outer: 1, inner: 1 } })`,
  })
  await project.command(['report', '--count', '--json=results.json'])
  const outcomes = project
    .json()
    .benchmarks.map((result) => [result.instructions > 4000, codesOf(result).includes('count-unreliable')])
  expect(outcomes).toEqual([
    [true, false],
    [true, true],
    [false, true],
  ])
})

test('a cost in one call of 32,768 is a cost, by time and by count', async () => {
  const work = (rare) => `let calls = 0, x = 1
    const spin = (steps) => { for (let i = 0; i < steps; i++) x = (Math.imul(x, 1664525) + i) | 0; return x }
    export const work = () => spin(++calls % 32768 === 0 ? 100 + ${rare} : 100)`
  const project = projectWith(vitest4, {
    'work.js': work(0),
    'benchmark/a_benchmark.js': calling('rare', `import { work } from '../work.js'`),
  })
  commitAll(project)
  project.write({ 'work.js': work(300 * 32768) })
  expect((await compare(project, ['main'])).verdicts).toEqual({ rare: 'slower' })
  await compare(project, ['main', '--count', '--forks=1'])
  expect(named(project.json(), 'rare').change).toMatchObject({
    verdict: 'slower',
    unit: 'instructions',
    ratio: expect.closeTo(4, 0),
  })
})

test('a count is kept however many instructions fit into a cycle, and dropped where Valgrind ran other code', async () => {
  const project = projectWith(vitest5, {
    'benchmark/a_benchmark.js': `import { createHash } from 'node:crypto'
      const bytes = Buffer.alloc(100_000, 1), text = JSON.stringify(Array.from({ length: 300 }, (_, id) => ({ id })))
      const tree = (depth) => (depth ? { value: depth, left: tree(depth - 1), right: tree(depth - 1) } : null)
      const equal = (a, b) => a === b || (!!a && !!b && a.value === b.value && equal(a.left, b.left) && equal(a.right, b.right))
      const [one, other] = [tree(6), tree(6)]
      benchmark('trees', () => equal(one, other))
      benchmark('native', () => JSON.parse(text))
      benchmark('sha', () => createHash('sha256').update(bytes).digest())`,
  })
  const { output } = await project.command(['report', '--count', '--forks=1', '--json=results.json'])
  const ranOtherCode = ({ warnings }) => warnings.some(({ message }) => message.includes('did not run under Valgrind'))
  const hasSha = readFileSync('/proc/cpuinfo', 'utf8').includes('sha_ni')
  expect(project.json().benchmarks.map(ranOtherCode), output).toEqual([false, false, hasSha])
  expect(project.json().benchmarks[0].warnings.map(({ code }) => code)).not.toContain('count-unreliable')
}, 300_000)
