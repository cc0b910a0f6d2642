// Ordinary pull requests, each with a slowdown that the gate must not miss.
import { rmSync } from 'node:fs'
import { availableParallelism } from 'node:os'
import { describe, expect, test } from 'vitest'
import {
  BRIEF,
  calling,
  commitAll,
  compare,
  config,
  git,
  hosts,
  named,
  projectWith,
  vitest4,
  waiting,
} from '../helpers.ts'

describe.each(hosts)('$name', (host) => {
  test('new helpers, renamed exports and files, and paths into the working tree, hide no slowdown', async () => {
    const project = projectWith(host, {
      'vitest.config.js': BRIEF,
      'work.js': waiting(1),
      'export.js': waiting(1),
      'before.js': waiting(1),
      'kept.js': waiting(1),
      'time.txt': '1',
      'benchmark/moved_benchmark.js': calling('moved', `import { work } from '../kept.js'`),
      'benchmark/helper_benchmark.js': calling('helper', `import { work } from '../work.js'`),
      'benchmark/export_benchmark.js': calling('export', `import { work } from '../export.js'`),
      'benchmark/file_benchmark.js': calling('file', `import { work } from '../before.js'`),
      'benchmark/absolute_benchmark.js': calling('absolute', `const { work } = await import(process.env.WORK)`),
      'benchmark/cwd_benchmark.js': calling(
        'cwd',
        `import { readFileSync } from 'node:fs'; const cell = new Int32Array(new SharedArrayBuffer(4))`,
        `Atomics.wait(cell, 0, 0, Number(readFileSync('time.txt')))`,
      ),
    })
    commitAll(project)
    rmSync(project.path('before.js'))
    project.write({
      'work.js': waiting(8),
      'export.js': waiting(8).replace('work', 'renamed'),
      'after.js': waiting(8),
      'moved.js': `import './kept.js'; ${waiting(8)}`,
      'benchmark/moved_benchmark.js': calling('moved', `import { work } from '../moved.js'`),
      'time.txt': '8',
      'helper.js': `import { readFileSync } from 'node:fs'; readFileSync(new URL('fixture.json', import.meta.url))`,
      'fixture.json': '1',
      'benchmark/helper_benchmark.js': calling('helper', `import '../helper.js'; import { work } from '../work.js'`),
      'benchmark/export_benchmark.js': calling('export', `import { renamed } from '../export.js'`, 'renamed()'),
      'benchmark/file_benchmark.js': calling('file', `import { work } from '../after.js'`),
    })
    const { code, verdicts, counts, output } = await compare(project, ['main'], {
      env: { WORK: project.path('work.js'), GIT_DIR: '.git' },
    })
    expect(verdicts, output).toEqual({
      helper: 'slower',
      export: 'slower',
      file: 'slower',
      moved: 'slower',
      absolute: 'slower',
      cwd: 'slower',
    })
    expect([code, counts]).toEqual([4, '6 slower'])
    expect(named(project.json(), 'export').change).toMatchObject({
      unit: 'ns',
      old: expect.toSatisfy((ns) => ns >= 1e6),
      new: expect.toSatisfy((ns) => ns >= 8e6),
      caveats: [expect.stringContaining('its own version')],
    })
    expect(named(project.json(), 'cwd').change.caveats).toEqual(['the sides read different time.txt'])
  })

  test('shards are merged into one verdict, and a missing one fails the run', async () => {
    const project = projectWith(host, {
      'vitest.config.js': BRIEF,
      'work.js': waiting(1),
      'benchmark/a_benchmark.js': calling('a', `import { work } from '../work.js'`),
      'benchmark/b_benchmark.js': calling('b', `import { work } from '../work.js'`),
    })
    commitAll(project)
    project.write({ 'work.js': waiting(8) })
    const merge = () => compare(project, ['main', '--merge-reports=tmp/blobs'])
    await project.command(['compare', 'main', '--shard=1/2', '--merge-reports=tmp/blobs'])
    expect(await merge()).toMatchObject({ code: 3, output: expect.stringContaining('Is one missing?') })
    await project.command(['compare', 'main', '--shard=2/2', '--merge-reports=tmp/blobs'])
    expect(await merge()).toMatchObject({ code: 4, verdicts: { a: 'slower', b: 'slower' } })

    // A shard of the next commit is killed, and its old blob is still there.
    git(project, 'switch', '--create', 'feature')
    git(project, 'commit', '--all', '--message=next')
    await project.command(['compare', 'main', '--shard=1/2', '--merge-reports=tmp/blobs'])
    const stale = await merge()
    expect([stale.code, Object.keys(stale.verdicts).length]).toEqual([3, 1])
    expect(stale.output).toMatch(/Its blob is of \w{7} → \w{7}, and this run is of/)
  })

  test('--changed leaves out what imports nothing changed, from the merge base', async () => {
    const project = projectWith(host, {
      'vitest.config.js': BRIEF,
      main: 'a file named like the ref',
      'one.js': `export * from './deep.js'`,
      'deep.js': waiting(1),
      'other.js': waiting(8),
      'benchmark/a_benchmark.js': calling('a', `import { work } from '../one.js'`),
      'benchmark/b_benchmark.js': calling('b', `import { work } from '../other.js'`),
    })
    commitAll(project)
    git(project, 'branch', 'feature')
    project.write({ 'other.js': waiting(1) })
    git(project, 'commit', '--all', '--message=quicker')
    expect(await compare(project, ['main', '--changed'])).toMatchObject({
      code: 0,
      counts: '2 unchanged',
    })
    git(project, 'switch', 'feature')
    project.write({ 'deep.js': waiting(8) })
    const { code, verdicts } = await compare(project, ['main...', '--changed'])
    expect([code, verdicts, project.json().comparison.unchanged]).toEqual([
      4,
      { a: 'slower' },
      [{ project: '', file: 'benchmark/b_benchmark.js' }],
    ])
  })
})

test('what the ref has and cannot run fails the run, and what is new passes', async () => {
  const project = projectWith(vitest4, {
    'vitest.config.js': BRIEF,
    'work.js': `import 'removed'; ${waiting(1)}`,
    'mute.js': 'export const work = () => { throw new Error() }',
    'benchmark/a_benchmark.js': calling('old', `import { work } from '../work.js'`),
    'benchmark/b_benchmark.js': calling('mute', `import { work } from '../mute.js'`),
  })
  commitAll(project)
  project.write({
    'work.js': waiting(1),
    'mute.js': waiting(1),
    'benchmark/b_benchmark.js': `${project.read('benchmark/b_benchmark.js')}; benchmark('added', work)`,
  })
  expect(await compare(project, ['main'])).toMatchObject({
    code: 3,
    verdicts: { old: 'not compared', mute: 'not compared', added: 'new' },
  })
  expect(await compare(project, ['main', '--allow-uncompared'])).toMatchObject({
    code: 0,
    counts: '1 new, 2 not compared',
  })
})

test('--changed keeps a file that hands a path to a package', async () => {
  const project = projectWith(vitest4, {
    'vitest.config.js': BRIEF,
    'node_modules/waits/package.json': '{ "type": "module", "main": "index.js" }',
    'node_modules/waits/index.js': `import { readFileSync } from 'node:fs'; const cell = new Int32Array(new SharedArrayBuffer(4))
      export const work = (file) => Atomics.wait(cell, 0, 0, Number(readFileSync(file)))`,
    'time.txt': '1',
    'benchmark/a_benchmark.js': calling(
      'a',
      `import { work } from 'waits'`,
      `work(import.meta.dirname + '/../time.txt')`,
    ),
  })
  commitAll(project)
  project.write({ 'time.txt': '8' })
  expect(await compare(project, ['main', '--changed'])).toMatchObject({ code: 4, verdicts: { a: 'slower' } })
})

test('a cold start is judged by the first call', async () => {
  const slowOnce = (ms) => `${waiting(ms).replace('export const work', 'const start')}; let started
    export const work = () => (started ??= start())`
  const project = projectWith(vitest4, {
    'vitest.config.js': config('forks: 2, warmUpDuration: 0, sampleSize: { outer: 1, inner: 1 }'),
    'work.js': slowOnce(5),
    'benchmark/a_benchmark.js': calling('first', `import { work } from '../work.js'`),
  })
  commitAll(project)
  project.write({ 'work.js': slowOnce(50) })
  expect(await compare(project, ['main'])).toMatchObject({ code: 4, verdicts: { first: 'slower' } })
  const { change } = named(project.json(), 'first')
  expect([change.old >= 5e6, change.new >= 5e7]).toEqual([true, true])
})

test("a benchmark that needs an earlier one's data is not compared on none, unless it is new", async () => {
  const project = projectWith(vitest4, {
    'vitest.config.js': BRIEF,
    'benchmark/a_benchmark.js': `const rows = new Map()
      benchmark('insert', () => rows.set(1, 'row')); benchmark('select', () => rows.get(1))`,
  })
  commitAll(project)
  const file = 'benchmark/a_benchmark.js'
  project.write({ [file]: `${project.read(file)}; benchmark('added', () => [...rows])` })
  const { code, counts, verdicts } = await compare(project, ['main', '--threshold=100'])
  expect([code, verdicts.select, verdicts.added]).toEqual([3, 'not compared', 'new'])
  expect(counts).toBe('1 same, 1 new, 1 not compared')
})

test('a submodule and a copied tsconfig reach the base, and --profile names the line that gained', async () => {
  const spinning = (steps) =>
    `export function slowed(x) {\n  for (let i = 0; i < ${steps}; i++) x = (Math.imul(x, 1664525) + i) | 0\n  return x\n}`
  const project = projectWith(vitest4, {
    'vitest.config.js': config('warmUpDuration: 20'),
    'tsconfig.json': '{ "extends": "./generated/tsconfig.json" }',
    'generated/.gitignore': '*',
    'generated/tsconfig.json': '{}',
    'inner/work.ts': spinning(1000),
    'benchmark/a_benchmark.ts': `import { slowed } from '../inner/work.ts'; let x = 1; benchmark('b', () => (x = slowed(x)))`,
  })
  for (const args of [['init'], ['add', '.'], ['commit', '--message=inner']]) git(project, '-C', 'inner', ...args)
  commitAll(project)
  project.write({ 'inner/work.ts': spinning(9000) })
  const { code, output } = await compare(project, ['main', '--profile', '--copy=generated'])
  expect(code, output).toBe(4)
  expect(named(project.json(), 'b').change.gains[0]).toMatchObject({
    name: 'slowed',
    place: { file: 'inner/work.ts', line: 2 },
  })
})

test.runIf(availableParallelism() > 1)('only work that uses one thread is held to one core', async () => {
  const project = projectWith(vitest4, {
    'vitest.config.js': BRIEF,
    'benchmark/a_benchmark.js': `import { pbkdf2, pbkdf2Sync } from 'node:crypto'; import { promisify } from 'node:util'
      import { appendFileSync } from 'node:fs'; import { availableParallelism } from 'node:os'
      const KEY = ['a', 'b', 20_000, 32, 'sha256']
      const noting = (file) => ({ teardown: () => appendFileSync(process.env.NOTES + file, availableParallelism() + ' ') })
      benchmark('one', () => pbkdf2Sync(...KEY), noting('one'))
      asyncBenchmark('two', () => Promise.all([0, 1].map(() => promisify(pbkdf2)(...KEY))), noting('two'))`,
  })
  commitAll(project)
  await compare(project, ['main', '--threshold=50'], { env: { NOTES: project.path('/') } })
  const fewestCores = (file) => Math.min(...project.read(file).trim().split(' ').map(Number))
  expect(['one', 'two'].map(fewestCores)).toEqual([1, availableParallelism()])
})
