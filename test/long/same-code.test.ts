// What a comparison makes of a library that is imported through one module.
import { expect, test } from 'vitest'
import { BRIEF, commitAll, compare, git, hosts, named, projectWith, vitest5 } from '../helpers.ts'

const WAIT =
  'const cell = new Int32Array(new SharedArrayBuffer(4)); export const wait = (ms) => Atomics.wait(cell, 0, 0, ms)'

const library = ({ slowed = 1, table = 1, rare = 1, type = 'number', extra = '' } = {}) => ({
  'src/wait.ts': WAIT,
  'src/index.ts': `export * from './work.ts'`,
  'src/work.ts': `import { wait } from './wait.ts'
    export const kept = (ms: ${type}) => wait(ms) ${extra}
    export const slowed = () => wait(${slowed})
    let table
    const build = () => ${table}
    export const first = () => (table ??= build())
    export const second = () => wait((table ??= build()))
    let calls = 0
    const rebuild = () => ${rare}
    export const seldom = () => (++calls % 200_000 === 0 ? rebuild() : 0)`,
})

const sameCodeOf = (project) =>
  Object.fromEntries(project.json().benchmarks.map(({ name, change }) => [name, change.sameCode]))

test.each(hosts)('only the benchmarks that run changed code are put to the test on $name', async (host) => {
  const project = projectWith(host, {
    'vitest.config.js': BRIEF,
    ...library(),
    'benchmark/a_benchmark.ts': `import { first, kept, second, seldom, slowed } from '../src/index.ts'
      benchmark('slowed', slowed); benchmark('kept', () => kept(1)); benchmark('first', first, { threshold: 5000 })
      benchmark('second', second); group('g', () => benchmark('seldom', seldom), { threshold: 4000 })`,
  })
  commitAll(project)
  project.write(library({ slowed: 8, table: 8, rare: 2, type: '1 | 2', extra: '// why\nexport function added() {}' }))
  const { code, verdicts, output } = await compare(project, ['main', '--threshold=100'])
  expect([code, verdicts], output).toEqual([
    4,
    { slowed: 'slower', kept: 'same', first: 'same', second: 'slower', seldom: 'same' },
  ])
  expect(sameCodeOf(project)).toEqual({ slowed: false, kept: true, first: false, second: false, seldom: false })
  expect(['kept', 'first', 'seldom'].map((name) => named(project.json(), name).change)).toMatchObject([
    { pairs: 1 },
    { threshold: 5000 },
    { threshold: 4000 },
  ])

  project.write(library({ slowed: 8 }))
  const { slowed, ...others } = (await compare(project, ['main', '--changed'])).verdicts
  const unchanged = project.json().comparison.unchangedBenchmarks.map(({ name }) => name)
  // A call of a nanosecond may look changed in its brief timing, and then gets a pair.
  expect([slowed, unchanged]).toEqual(['slower', ['kept', 'first', 'second', 'seldom'].filter((name) => !others[name])])
  expect(unchanged).toEqual(expect.arrayContaining(['kept', 'second']))
  expect(sameCodeOf(project)).toEqual({
    slowed: false,
    ...Object.fromEntries(Object.keys(others).map((name) => [name, true])),
  })
})

test('state that one benchmark leaves outside its modules, and a thread, hide no change from the next', async () => {
  const work = (ms) => `import { wait } from './wait.js'; const build = () => ${ms}
    export const fill = () => (globalThis.table ??= build()); export const use = () => wait(fill())`
  const project = projectWith(vitest5, {
    'vitest.config.js': BRIEF,
    'wait.js': WAIT,
    'work.js': work(1),
    'benchmark/a_benchmark.js': `import { fill, use } from '../work.js'; import { wait } from '../wait.js'
      import { Worker } from 'node:worker_threads'
      benchmark('fill', fill); benchmark('use', use)
      benchmark('thread', () => wait(1), { setup: () => new Worker('', { eval: true }).terminate() })`,
  })
  commitAll(project)
  project.write({ 'work.js': work(8) })
  await compare(project, ['main', '--threshold=5000'])
  expect(sameCodeOf(project)).toEqual({ fill: false, use: false, thread: false })
})

test('a clean tree is said to be one at once, and history skips the commits that change other functions', async () => {
  const project = projectWith(vitest5, {
    'vitest.config.js': BRIEF,
    ...library(),
    'benchmark/a_benchmark.ts': `import { kept } from '../src/index.ts'; benchmark('kept', () => kept(1))`,
  })
  commitAll(project)
  const run = project.command(['compare', 'HEAD', '--json=results.json'])
  expect((await run).stderr).toContain('Nothing differs between HEAD and the working tree.\n')
  expect(sameCodeOf(project)).toEqual({ kept: true })
  for (const slowed of [2, 3]) {
    project.write(library({ slowed }))
    git(project, 'commit', '--all', '--message=another function')
  }
  await project.command(['history', 'HEAD~2..HEAD', '--json=results.json'])
  expect(project.json().history.benchmarks[0].points).toMatchObject([
    { low: 1, high: 1 },
    { low: 1, high: 1 },
  ])
})
