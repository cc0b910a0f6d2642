// Vitest settings and habits that are fine for tests, and would spoil a measurement.
import { describe, expect, test } from 'vitest'
import { codesOf, config, hosts, named, projectWith, quickConfig, statuses } from '../helpers.ts'

describe.each(hosts)('$name', (host) => {
  test('isolate, detectAsyncLeaks, requireAssertions and inlining everything do no harm', async () => {
    const file = `benchmark('b', () => [1], { setup: () => console.log('pid', process.pid, __vitest_worker__.config.detectAsyncLeaks) })`
    const settings =
      'isolate: false, detectAsyncLeaks: true, expect: { requireAssertions: true }, server: { deps: { inline: true } }'
    const project = projectWith(host, {
      'vitest.config.js': quickConfig('', `test: { ${settings} }`),
      'a_benchmark.ts': file,
      'b_benchmark.ts': file,
    })
    const { code, output } = await project.bench([], { env: { NO_COLOR: '1' } })
    expect([code, new Set(output.match(/pid \d+ false/g)).size], output).toEqual([0, 2])
    expect(project.json().benchmarks.flatMap(codesOf)).not.toContain('module-runner')
  })

  test('describe is refused, and per-test hooks around an interleaved group get a warning', async () => {
    const project = projectWith(host, {
      'vitest.config.js': quickConfig(),
      'a_benchmark.ts': `import { beforeEach, describe } from 'vitest'
        describe('D', () => { benchmark('bare', () => 1); group('G', () => benchmark('grouped', () => 1)) })
        group('hooked', () => { beforeEach(() => {}); benchmark('with', () => 1) }, { interleave: true })
        group('plain', () => benchmark('without', () => 1), { interleave: true })`,
    })
    await project.bench()
    const results = project.json()
    for (const name of ['bare', 'grouped']) {
      expect(named(results, name).error).toMatchObject({
        message: expect.stringContaining('inside describe("D")'),
        place: expect.stringContaining('.ts:2:'),
      })
    }
    expect(['with', 'without'].map((name) => codesOf(named(results, name)).includes('shared-hooks'))).toEqual([
      true,
      false,
    ])
  })

  test('a benchmark declared in a running test is refused, and so is a name pattern that matches nothing', async () => {
    const project = projectWith(host, {
      'vitest.config.js': quickConfig(),
      'a_benchmark.ts': `import { test } from 'vitest'; benchmark('b', () => 1); test('outer', () => benchmark('inner', () => 1))`,
    })
    expect(await project.bench()).toMatchObject({
      code: 1,
      output: expect.stringContaining('"inner" is declared while "outer" runs'),
    })
    expect(await project.bench(['-t', 'zzz'])).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('No benchmark matches -t "zzz"'),
    })
    expect((await project.bench(['-t', 'zzz', '--passWithNoTests'])).code).toBe(0)
  })

  test("a fresh process has global hooks, which are told the benchmark's name", async () => {
    const project = projectWith(host, {
      'vitest.config.js': quickConfig('forks: 1', 'test: { globals: true }'),
      'a_benchmark.ts': `let seen; beforeEach(({ task }) => { seen = task.name }); benchmark('b', () => { if (seen !== 'b') throw seen })`,
    })
    await project.bench()
    expect(statuses(project.json())).toEqual({ b: 'completed' })
  })

  test('merged configs keep the options of both, and a linked folder is measured once', async () => {
    const project = projectWith(host, {
      'base.js': quickConfig('memory: true'),
      'own.js': config('sampleSize: { outer: 12, inner: 1 }'),
      'vitest.config.js': `import { mergeConfig } from 'vitest/config'; import base from './base.js'; import own from './own.js'
        export default mergeConfig(base, own)`,
      'real/a_benchmark.ts': `benchmark('b', () => 1)`,
    })
    project.link('linked', project.path('real'))
    await project.bench()
    expect(project.json().benchmarks).toMatchObject([
      { file: 'real/a_benchmark.ts', sampleSize: { outer: 12 }, memory: { bytesPerCall: 0 } },
    ])
  })

  test('a global setup that throws, and a flag that Node refuses, are named', async () => {
    const project = projectWith(host, {
      'vitest.config.js': quickConfig('', `test: { globalSetup: './global.js' }`),
      'global.js': `export default () => { throw new Error('no database') }`,
      'a_benchmark.ts': `benchmark('b', () => 1)`,
    })
    expect(await project.bench()).toMatchObject({ code: 1, output: expect.stringContaining('no database') })
    expect(await project.command(['report', '.'])).toMatchObject({
      code: 64,
      output: expect.stringContaining('no database'),
    })
    project.write({ 'vitest.config.js': quickConfig('', `test: { execArgv: ['--expose-gc', '--expose-gcc'] }`) })
    expect(await project.command(['report', '.'])).toMatchObject({
      code: 64,
      stderr: expect.stringContaining('flag --expose-gcc'),
    })
  })

  test("a worker's crash keeps the results before it", async () => {
    const project = projectWith(host, {
      'vitest.config.js': quickConfig(),
      'a_benchmark.ts': `benchmark('one', () => 1); benchmark('two', () => 2); benchmark('fatal', () => process.kill(process.pid, 'SIGKILL')); benchmark('later', () => 1)`,
    })
    expect((await project.bench()).code).toBe(1)
    expect(statuses(project.json())).toEqual({ one: 'completed', two: 'completed', fatal: 'failed', later: 'failed' })
    expect(['fatal', 'later'].map((name) => /never started/.test(named(project.json(), name).error.message))).toEqual([
      false,
      true,
    ])
  })
})
