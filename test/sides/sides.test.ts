// The base is the commit's own project, and what it could not run is said.
import { rmSync, symlinkSync } from 'node:fs'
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
  QUICK,
  vitest4,
  vitest5,
  waiting,
} from '../helpers.ts'

const manifest = (name, fields = {}) => JSON.stringify({ name, type: 'module', main: 'index.js', ...fields })
const reasons = (project) => project.json().comparison.uncompared.map(({ reason }) => reason)

describe.each(hosts)('$name', (host) => {
  test('a comparison works under jsdom and happy-dom, and sees the browser condition', async () => {
    const under = (name) => `\n// @vitest${'-'}environment ${name}\n${calling(name, `import { work } from '#work'`)}`
    const project = projectWith(
      host,
      {
        'vitest.config.js': config(`${QUICK}, warmUpDuration: 1`, `resolve: { conditions: ['browser'] }`),
        'package.json': manifest('app', { imports: { '#work': { browser: './browser.js', default: './node.js' } } }),
        'browser.js': waiting(1),
        'node.js': waiting(1),
        'benchmark/a_benchmark.js': under(host === vitest4 ? 'jsdom' : 'happy-dom'),
      },
      ['jsdom', 'happy-dom'],
    )
    commitAll(project)
    project.write({ 'browser.js': waiting(12) })
    const { verdicts, output } = await compare(project, ['main', '--changed'])
    expect([Object.values(verdicts), project.json().benchmarks[0].change.differences], output).toEqual([
      ['slower'],
      ['browser.js'],
    ])
  })
})

test("a workspace package is the base's own, moved or imported by an installed package", async () => {
  const project = projectWith(vitest5, {
    'vitest.config.js': BRIEF,
    'packages/lib/package.json': manifest('lib'),
    'packages/lib/index.js': waiting(1),
    'packages/lib/inner_benchmark.js': calling('moved file', `import { work } from './index.js'`),
    'node_modules/host/package.json': manifest('host'),
    'node_modules/host/index.js': `export { work } from 'lib'`,
    'a_benchmark.js': calling('through host', `import { work } from 'host'`),
  })
  commitAll(project)
  git(project, 'mv', 'packages', 'libs')
  project.link('node_modules/lib', project.path('libs/lib'))
  project.write({ 'libs/lib/index.js': waiting(8) })
  const { verdicts, output } = await compare(project, ['main', '.'])
  expect(verdicts, output).toEqual({ 'through host': 'slower', 'moved file': 'slower' })
})

test('build output is made for each side, and never taken from the other', async () => {
  const project = projectWith(vitest4, {
    'vitest.config.js': config(`${QUICK}, warmUpDuration: 1`, `test: { setupFiles: ['./setup.js'] }`),
    'build.js': `import { cpSync, existsSync } from 'node:fs'
      if (process.env.BREAK && process.cwd().includes(process.env.BREAK)) throw new Error('no compiler')
      cpSync('src', 'dist', { recursive: true })`,
    'setup.js': `import { work } from './dist/work.js'; globalThis.work = work`,
    'src/work.js': waiting(1),
    'dist/work.js': waiting(1),
    'benchmark/a_benchmark.js': calling('built', ''),
  })
  commitAll(project, 'dist')
  project.write({ 'src/work.js': waiting(8) })
  expect([(await compare(project, ['main'])).code, reasons(project)]).toEqual([
    3,
    [expect.stringMatching(/^It needs dist\/work.js, .*--build/)],
  ])
  const build = (env = {}) => compare(project, ['main', '--build=node build.js'], { env })
  expect([(await build({ BREAK: '/base0/' })).code, reasons(project)]).toEqual([
    3,
    [expect.stringMatching(/^Building main failed: `node build.js` exited with code 1.*no compiler/s)],
  ])
  expect(await build({ BREAK: '/' })).toMatchObject({
    code: 3,
    output: expect.stringMatching(/Nothing was compared.*Building the head failed.*no compiler/s),
  })
  expect(await build()).toMatchObject({ code: 4, verdicts: { built: 'slower' } })
  expect(project.read('dist/work.js')).toBe(waiting(1))
})

test('a base that would do without an ignored module is not compared', async () => {
  const project = projectWith(vitest4, {
    'vitest.config.js': BRIEF,
    'build/quick.cjs': 'exports.work = () => [1]',
    'work.cjs': `try { exports.work = require('./build/quick.cjs').work } catch { exports.work = () => Array(1e4).fill(0) }`,
    'benchmark/a_benchmark.js': calling('addon', `import { work } from '../work.cjs'`),
  })
  commitAll(project, 'build')
  expect([(await compare(project, ['main'])).code, reasons(project)]).toEqual([
    3,
    [expect.stringContaining('build/quick.cjs')],
  ])
})

test('copied data is there whole, and what is renamed, deleted or gone is named', async () => {
  const project = projectWith(vitest4, {
    'vitest.config.js': BRIEF,
    'corpus/first.xyz': '',
    'work.js': waiting(1),
    'named.js': waiting(1).replace('work', 'before'),
    'benchmark/a_benchmark.js': `import { readdirSync } from 'node:fs'; import { work } from '../work.js'
      for (const name of readdirSync('corpus')) benchmark(name, work)`,
    'benchmark/b_benchmark.js': `${calling('before', `import { before } from '../named.js'`, 'before()')}; benchmark('deleted', () => 1)`,
    'benchmark/c_benchmark.js': `benchmark('in a deleted file', () => 1)`,
  })
  commitAll(project, 'corpus')
  rmSync(project.path('benchmark/c_benchmark.js'))
  project.write({
    'work.js': waiting(8),
    'named.js': waiting(1).replace('work', 'after'),
    'benchmark/b_benchmark.js': calling('after', `import { after } from '../named.js'`, 'after()'),
  })
  await compare(project, ['main'])
  expect(reasons(project)).toEqual([expect.stringMatching(/^It needs corpus, /)])
  const { verdicts } = await compare(project, ['main', '--copy=corpus'])
  expect(verdicts).toEqual({
    'first.xyz': 'slower',
    after: 'new',
    before: 'missing',
    deleted: 'missing',
    'in a deleted file': 'missing',
  })
  expect(project.json().comparison.added[0].reason).toBe('after is not a function')
})

test('--changed runs a file whose tsconfig, link or submodule has changed', async () => {
  const project = projectWith(vitest4, {
    'vitest.config.js': BRIEF,
    'ts/tsconfig.json': '{ "extends": "../settings.json" }',
    'settings.json': '{ "compilerOptions": { "useDefineForClassFields": false } }',
    'ts/work.ts': `class Row { field?: number }\nconst cell = new Int32Array(new SharedArrayBuffer(4))
      export const work = () => Atomics.wait(cell, 0, 0, 'field' in new Row() ? 8 : 1)`,
    'quick.js': waiting(1),
    'slow.js': waiting(8),
    'inner/work.js': waiting(1),
    '.gitmodules': '[submodule "inner"]\npath = inner\nurl = ./inner\nignore = dirty',
    'benchmark/a_benchmark.js': calling('tsconfig', `import { work } from '../ts/work.ts'`),
    'benchmark/b_benchmark.js': calling('link', `import { work } from '../link.js'`),
    'benchmark/c_benchmark.js': calling('submodule', `import { work } from '../inner/work.js'`),
    'benchmark/d_benchmark.js': calling('untouched', `import { work } from '../quick.js'`),
  })
  symlinkSync('quick.js', project.path('link.js'))
  for (const args of [['init'], ['add', '.'], ['commit', '--message=inner']]) git(project, '-C', 'inner', ...args)
  commitAll(project)
  rmSync(project.path('link.js'))
  symlinkSync('slow.js', project.path('link.js'))
  project.write({
    'settings.json': project.read('settings.json').replace('false', 'true'),
    'inner/work.js': waiting(8),
  })
  const { verdicts, output } = await compare(project, ['main', '--changed'])
  expect(verdicts, output).toEqual({ tsconfig: 'slower', link: 'slower', submodule: 'slower' })
})

test('a..b compares two commits, whatever the working tree holds', async () => {
  const project = projectWith(vitest5, {
    'vitest.config.js': BRIEF,
    'work.js': waiting(12),
    'benchmark/a_benchmark.js': calling('work', `import { work } from '../work.js'`),
  })
  commitAll(project)
  project.write({ 'work.js': waiting(1) })
  git(project, 'commit', '--all', '--message=quicker')
  project.write({ 'work.js': 'export const work = () => [1]' })
  expect(await compare(project, ['HEAD~1..HEAD'])).toMatchObject({ code: 0, verdicts: { work: 'faster' } })
  const { stats, change } = named(project.json(), 'work')
  expect([stats.min >= 1e6, change.old >= 12e6, project.json().comparison.against]).toEqual([
    true,
    true,
    'HEAD~1..HEAD',
  ])
})
