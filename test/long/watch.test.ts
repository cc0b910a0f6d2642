import { existsSync, readdirSync, rmSync } from 'node:fs'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { descendantsOf } from '../../src/timing/limits/descendants.ts'
import { BRIEF, calling, commitAll, git, hosts, isAlive, projectWith, vitest5, waiting } from '../helpers.ts'

const IDLE = /Watching for saves/g

function watching(project, ...flags) {
  const run = project.command(['compare', 'main', '--watch', '--threshold=50', '--json=saved.json', ...flags])
  onTestFinished(async () => {
    run.child.kill('SIGTERM')
    await run
  })
  const until = (holds) => vi.waitFor(() => expect(holds(), run.output()).toBe(true), { timeout: 60_000, interval: 20 })
  let reports = 0
  /** Waits for the next report. */
  const next = async () => {
    reports++
    await until(() => run.output().match(IDLE)?.length === reports)
    const { benchmarks, comparison } = project.json('saved.json')
    return Object.fromEntries([
      ...benchmarks.map(({ name, change, status }) => [name, change ?? { verdict: status }]),
      ...comparison.unchangedBenchmarks.map(({ name }) => [name, { verdict: 'unchanged' }]),
    ])
  }
  return { run, next, until }
}

const verdicts = (standings) =>
  Object.fromEntries(Object.entries(standings).map(([name, { verdict }]) => [name, verdict]))

describe.each(hosts)('$name', (host) => {
  test('compares what each save has changed, survives a syntax error, and leaves nothing behind', async () => {
    const project = projectWith(host, {
      'vitest.config.js': BRIEF,
      'a.js': waiting(6),
      'b.js': waiting(2),
      'benchmark/a_benchmark.js': calling('a', `import { work } from '../a.js'`),
      'benchmark/b_benchmark.js': calling('b', `import { work } from '../b.js'`),
    })
    commitAll(project)
    const { run, next, until } = watching(project)
    expect(verdicts(await next())).toEqual({ a: 'unchanged', b: 'unchanged' })

    project.write({ 'a.js': waiting(1) })
    const faster = await next()
    expect(verdicts(faster)).toEqual({ a: 'faster', b: 'unchanged' })
    expect(run.output()).toMatch(/a: about [\d.]+× as fast, from 1 pair\n.*a: .* as fast.*, from 3 pairs\n/)

    project.write({ 'b.js': 'export const work = (' })
    expect((await next()).a).toEqual(faster.a)
    expect(run.output()).toMatch(/error {2}in benchmark\/b_benchmark.js\n.*(?:invalid JS syntax|Parse|Unexpected)/)

    // The second save comes while the first is being measured.
    project.write({ 'b.js': waiting(0.1), 'a.js': `// A comment.\n${waiting(1)}` })
    await until(() => /b: about .* as fast/.test(run.output()))
    project.write({ 'b.js': `export { work } from './new/c.js'`, 'new/c.js': waiting(8) })
    const slower = await next()
    expect([slower.a.quantiles, slower.b.verdict]).toEqual([faster.a.quantiles, 'slower'])

    rmSync(project.path('new'), { recursive: true })
    project.write({ 'b.js': waiting(2) })
    expect(verdicts(await next())).toEqual({ a: 'faster', b: 'unchanged' })

    project.write({ 'a.js': waiting(30) })
    await until(() => /a: about .* as slow/.test(run.output()))
    const processes = descendantsOf(run.child.pid)
    run.child.kill('SIGINT')
    expect((await run).code).toBe(130)
    await vi.waitFor(() => expect(processes.filter(isAlive)).toEqual([]), 5000)
    expect([processes.length > 1, readdirSync(project.path('tmp')), git(project, 'status', '--porcelain')]).toEqual([
      true,
      [],
      expect.stringMatching(/^ ?M a\.js\n\?\? saved\.json\n?$/),
    ])
  })
})

test("builds the head after each save and the base once, and gives the base the working tree's benchmark file", async () => {
  const project = projectWith(vitest5, {
    'vitest.config.js': BRIEF,
    'source.js': waiting(6),
    'benchmark/a_benchmark.js': calling('a', `import { work } from '../dist.js'`),
  })
  project.write({
    'build.cjs': `const fs = require('fs'); fs.copyFileSync('source.js', 'dist.js')
      fs.appendFileSync(${JSON.stringify(project.path('builds.log'))}, /base0/.test(process.cwd()) ? 'base ' : '')`,
  })
  commitAll(project, 'dist.js\nbuilds.log')
  project.write({ 'source.js': waiting(1) })
  const { next } = watching(project, '--build=node build.cjs')
  expect(verdicts(await next())).toEqual({ a: 'faster' })
  project.write({
    'source.js': waiting(20),
    'benchmark/a_benchmark.js': calling(
      'a',
      `import { work } from '../dist.js'; benchmark('twice', () => [work(), work()])`,
    ),
  })
  expect(verdicts(await next())).toEqual({ a: 'slower', twice: 'slower' })
  expect([project.read('builds.log'), existsSync(project.path('dist.js'))]).toEqual(['base ', false])
})

test('a build that removes and writes tracked files does not start the watch over without end', async () => {
  const project = projectWith(vitest5, {
    'vitest.config.js': BRIEF,
    'source.js': waiting(6),
    'dist.js': waiting(6),
    'benchmark/a_benchmark.js': calling('a', `import { work } from '../dist.js'`),
  })
  commitAll(project)
  const { next } = watching(project, '--build=rm dist.js; sleep 0.3; cp source.js dist.js')
  expect(verdicts(await next())).toEqual({ a: 'unchanged' })
  project.write({ 'source.js': waiting(1) })
  expect(verdicts(await next())).toEqual({ a: 'faster' })
})

test('a tree that changes while it is copied, and changes back, is compared as it ends up', async () => {
  // The config loads before the tree is copied, and the build runs afterwards.
  const project = projectWith(vitest5, {
    'work.js': waiting(1),
    'benchmark/a_benchmark.js': calling('a', `import { work } from '../work.js'`),
  })
  const [work, marker] = ['work.js', 'tmp/switched'].map((name) => JSON.stringify(project.path(name)))
  project.write({
    'vitest.config.js': `import * as fs from 'node:fs'
      if (!fs.existsSync(${marker})) { fs.writeFileSync(${marker}, ''); fs.writeFileSync(${work}, '${waiting(1)}') }${BRIEF}`,
    'back.cjs': `require('fs').writeFileSync(${work}, '${waiting(8)}')`,
  })
  commitAll(project)
  project.write({ 'work.js': waiting(8) })
  expect(verdicts(await watching(project, '--build=node back.cjs').next())).toEqual({ a: 'slower' })
})

test.each([
  [['main..main'], 'takes no a..b'],
  [['main', 'nowhere'], 'No such file or folder: nowhere'],
  [['saved.json'], '--watch needs a git ref'],
])('refuses %j', async (operands, message) => {
  const project = projectWith(vitest5, { 'benchmark/a_benchmark.js': calling('a', waiting(1)) })
  commitAll(project)
  const { code, stderr } = await project.command(['compare', ...operands, '--watch'])
  expect([code, stderr]).toEqual([64, expect.stringContaining(message)])
})
