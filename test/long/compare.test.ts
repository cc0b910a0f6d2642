import { existsSync, readdirSync, rmSync } from 'node:fs'
import { describe, expect, test, vi } from 'vitest'
import {
  BRIEF,
  codesOf,
  commitAll,
  compare,
  config,
  git,
  hosts,
  named,
  projectWith,
  QUICK,
  vitest4,
  waiting,
} from '../helpers.ts'

const leftovers = (project) => readdirSync(project.path('tmp')).filter((name) => name.startsWith('benchmark-runner'))

describe.each(hosts)('$name', (host) => {
  test("compares uncommitted code with a ref's, through aliases and workspace links, and touches nothing", async () => {
    const project = projectWith(host, {
      'vitest.config.js': config(QUICK, `resolve: { alias: { '@': import.meta.dirname + '/app/src' } }`),
      'package-lock.json': '1',
      'lib/package.json': '{ "name": "@acme/lib", "type": "module", "main": "old.js" }',
      'lib/old.js': `export const side = 'old lib'`,
      'app/src/work.js': `export const side = 'old app';${waiting(1)}`,
    })
    project.link('node_modules/@acme/lib', project.path('lib'))
    commitAll(project)
    rmSync(project.path('app/src/work.js'))
    project.write({
      'package-lock.json': '2',
      'lib/package.json': '{ "name": "@acme/lib", "type": "module", "main": "new.js" }',
      'lib/new.js': `export const side = 'new lib'`,
      'app/src/work.ts': `export const side = 'new app'; export const added = () => 1;${waiting(10)}`,
      'app/src/fresh.ts': 'export const fresh = () => 1',
      'app/benchmark/a_benchmark.ts': `
        import { appendFileSync } from 'node:fs'
        import * as lib from '@acme/lib'
        import { added, side, work } from '@/work'
        benchmark('work', work, { teardown: () => appendFileSync(process.env.SIDES, side + ', ' + lib.side + '\\n') })
        /** @benchmark */
        function usesAdded() { return added() }`,
      'app/benchmark/b_benchmark.ts': `import { fresh } from '@/fresh'; benchmark('fresh', fresh)`,
    })
    const state = () => [
      git(project, 'status', '--porcelain'),
      git(project, 'for-each-ref'),
      git(project, 'worktree', 'list'),
      project.read('.git/index'),
    ]
    const before = state()
    const { code, output } = await project.command(['compare', 'main', '--no-install', '--json=../results.json'], {
      cwd: 'app',
      env: { TMPDIR: project.path('tmp'), SIDES: project.path('app/sides.out') },
    })

    const results = project.json()
    expect(code, output).toBe(4)
    expect(named(results, 'work').change).toMatchObject({
      verdict: 'slower',
      ratio: expect.toSatisfy((ratio) => ratio > 2),
    })
    expect(new Set(project.read('app/sides.out').trim().split('\n'))).toEqual(
      new Set(['new app, new lib', 'old app, old lib']),
    )
    expect(results.comparison.added.map(({ name, reason }) => [name, reason])).toEqual([
      ['usesAdded', expect.stringContaining('is not a function')],
      ['fresh', expect.stringContaining('fresh')],
    ])
    expect(output).toMatch(/^1 slower, 2 new [\s\S]*work +[\d.]+× as slow /)
    // No benchmark has loaded a package.
    expect(output).not.toContain('With --no-install')
    expect([state(), leftovers(project)]).toEqual([before, []])
  })

  test.each(['@acme/lib', 'self', '../lib/dist/index.js'])(
    'never compares the build output of %s with itself',
    async (id) => {
      const project = projectWith(host, {
        'vitest.config.js': config(QUICK),
        'package.json': '{ "name": "self", "type": "module", "exports": "./lib/dist/index.js" }',
        'lib/package.json': '{ "name": "@acme/lib", "type": "module", "exports": "./dist/index.js" }',
        'lib/.gitignore': 'dist',
        'lib/dist/index.js': waiting(1),
        'benchmark/a_benchmark.ts': `import { work } from '${id}'; benchmark('work', work)`,
      })
      project.link('node_modules/@acme/lib', project.path('lib'))
      commitAll(project)
      const { code, output } = await project.command(['compare', 'main', '--allow-uncompared', '--json=results.json'])
      expect([code, project.json().benchmarks], output).toEqual([3, []])
      expect(project.json().comparison.uncompared[0].reason).toMatch(/^It needs lib\/dist\/index.js, .*--build.*--copy/)
    },
  )

  test('a baseline gates vitest bench, and is never overwritten', async () => {
    const project = projectWith(host, {
      'vitest.config.js': config(
        `${QUICK}, reporters: ['histogram', ['json', { outputFile: 'saved.json' }]], baseline: process.env.BASELINE`,
      ),
      'work.js': waiting(1),
      'benchmark/a_benchmark.ts': `import { work } from '../work.js'; benchmark('work', work); benchmark('gone', work)`,
    })
    await project.bench()
    const saved = project.read('saved.json')
    project.write({
      'work.js': waiting(30),
      'benchmark/a_benchmark.ts': `import { work } from '../work.js'; benchmark('work', work); benchmark('added', () => 1)`,
    })

    const { code, stdout } = await project.bench([], { env: { BASELINE: 'saved.json' } })
    expect(code).toBe(1)
    expect(stdout).toMatch(
      /work +\d+× as slow[\s\S]* new: added at .*\n +missing: gone\n[\s\S]*1 slower, 1 new, 1 missing/,
    )
    expect(stdout.match(/ {2}work /g)).toHaveLength(1)
    expect((await project.command(['compare', 'saved.json'])).code).toBe(4)
    expect(project.read('saved.json')).toBe(saved)

    project.write({ 'benchmark/a_benchmark.ts': `benchmark('renamed', () => console.log('measured'))` })
    const unmatched = await project.command(['compare', 'saved.json'])
    expect([unmatched.code, unmatched.stderr]).toEqual([64, expect.stringContaining('matches no benchmark')])
    const underVitest = await project.bench([], { env: { BASELINE: 'saved.json' } })
    expect([underVitest.code, underVitest.stderr]).toEqual([1, expect.stringContaining('matches no benchmark')])
    expect(unmatched.output + underVitest.output).not.toContain('measured')
  })
})

test('Ctrl-C during a comparison leaves nothing behind', async () => {
  const project = projectWith(vitest4, {
    'benchmark/a_benchmark.ts': `
      import { writeFileSync } from 'node:fs'
      benchmark('b', () => [1], { setup: () => import.meta.url.includes('/base0/') && writeFileSync(process.env.TMPDIR + '/../started.out', '') })`,
  })
  commitAll(project)
  const run = project.command(['compare', 'HEAD'], { env: { TMPDIR: project.path('tmp') } })
  await vi.waitUntil(() => existsSync(project.path('started.out')), { timeout: 60_000 })
  expect(leftovers(project)).toHaveLength(1)
  run.child.kill('SIGINT')
  expect([(await run).code, leftovers(project), git(project, 'status', '--porcelain')]).toEqual([130, [], ''])
})

test('says what is wrong with a ref or a results file', async () => {
  const project = projectWith(vitest4, { 'benchmark/a_benchmark.ts': `benchmark('b', () => 1)`, 'empty.json': '' })
  const refused = async (against, cwd = '.') => {
    const { code, output } = await project.command(['compare', against], { cwd })
    expect([code, output.trim().split('\n').length]).toEqual([64, 1])
    return output
  }
  expect(await refused('main')).toContain('not in a git repository')
  expect(await refused('absent.json')).toContain('does not exist')
  expect(await refused('empty.json')).toContain('is empty')
  expect(await refused('package.json')).toContain('was not written by the json reporter')
  commitAll(project)
  expect(await refused('nonsense')).toContain('neither a git ref')
  git(project, 'commit', '--allow-empty', '--message=second')
  git(project, 'clone', '--depth=1', `file://${project.root}`, 'tmp/clone')
  expect(await refused('HEAD~1', 'tmp/clone')).toContain('shallow clone')
})

test("a bench file that the base lacks has its body's last value kept on both sides", async () => {
  const project = projectWith(vitest4, { 'vitest.config.js': BRIEF, 'make.js': 'export const make = () => [1]' })
  commitAll(project)
  project.write({
    'a.bench.js': `import { bench } from 'vitest'; import { make } from './make.js'; bench('make', () => { make() })`,
  })
  await compare(project, ['main', '--threshold=5000'])
  const result = named(project.json(), 'make')
  expect([result.change.differences ?? [], codesOf(result).includes('different-result')]).toEqual([[], false])
})

describe.each(hosts)("Vitest's own bench files on $name", (host) => {
  test('naming a file runs it, its last statement is kept alive, and compare and profile work', async () => {
    const project = projectWith(host, {
      'work.js': waiting(1),
      'old/array.bench.js': `import { bench } from 'vitest'
        const table = { indirect: () => { const made = new Array(24) } }
        bench('inline', () => { new Array(24) }); bench('indirect', table.indirect)`,
      'old/work.bench.js': `import { bench } from 'vitest'; import { work } from '../work.js'; bench('work', () => { work() })`,
    })
    await project.command(['report', 'old/array.bench.js', '--memory', '--forks=1', '--json=results.json'])
    const kept = project
      .json()
      .benchmarks.map((result) => [result.memory.bytesPerCall > 100, codesOf(result).includes('optimized-away')])
    expect(kept).toEqual([
      [true, false],
      [true, false],
    ])

    commitAll(project)
    project.write({ 'work.js': waiting(10) })
    const flags = ['old/work.bench.js', '--json=results.json']
    expect((await project.command(['compare', 'main', ...flags])).code).toBe(4)
    await project.command(['profile', '--forks=1', ...flags])
    expect(JSON.stringify(named(project.json(), 'work').profile.calls)).toContain('"name":"work"')
  })
})
