// Both sides are made alike, so only the change under test can show.
import { execFileSync } from 'node:child_process'
import { readdirSync, rmSync } from 'node:fs'
import { describe, expect, test } from 'vitest'
import {
  BRIEF,
  calling,
  codesOf,
  commitAll,
  compare,
  config,
  git,
  hosts,
  named,
  projectWith,
  temporaryFolder,
  vitest4,
  waiting,
} from '../helpers.ts'

const WAIT = 'const wait = (ms) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);'
const FS = `import * as fs from 'node:fs'; import * as path from 'node:path'; ${WAIT}`
const working = (name, file = name) => calling(name, `import { work } from '../${file}.js'`)
const LOOSE = '--threshold=100'

describe.each(hosts)('$name', (host) => {
  test("a side has its own .env, caches and imports, and of the user's only what --copy names", async () => {
    const indexing = (ms) => `${FS}
      if (!fs.existsSync('.cache/index')) { fs.mkdirSync('.cache', { recursive: true }); fs.writeFileSync('.cache/index', '${ms}') }
      const ms = fs.readFileSync('.cache/index', 'utf8') * fs.readFileSync('data/factor', 'utf8')
      export const work = () => wait(ms)`
    const project = projectWith(host, {
      'vitest.config.js': BRIEF,
      '.env': 'VITE_MS=1',
      'env.js': `${WAIT} export const work = () => wait(Number(import.meta.env.VITE_MS))`,
      'index.js': indexing(1),
      'import.js': `export { work } from 'quick'`,
      'data/factor': '1',
      'data/unread': '',
      '.cache/index': '3',
      'node_modules/quick/index.mjs': waiting(1),
      'node_modules/slow/index.mjs': waiting(8),
      'node_modules/quick/package.json': '{ "main": "index.mjs" }',
      'node_modules/slow/package.json': '{ "main": "index.mjs" }',
      'benchmark/a_benchmark.js': working('env'),
      'benchmark/b_benchmark.js': working('index'),
      'benchmark/c_benchmark.js': working('import'),
    })
    commitAll(project, '.cache\ndata')
    project.write({ '.env': 'VITE_MS=8', 'index.js': indexing(8), 'import.js': `export { work } from 'slow'` })
    const { verdicts, output } = await compare(project, ['main', '--changed', '--copy=data/f*'])
    expect([verdicts, project.read('.cache/index')], output).toEqual([
      { env: 'slower', index: 'slower', import: 'slower' },
      '3',
    ])
    expect(named(project.json(), 'import').change.differences).toEqual(['quick', "Vitest's config", 'slow'])
  })
})

test("a benchmark's name, cost, answer and errors are the same wherever its side lies", async () => {
  const source = `${FS}
    export function work() {
      let depth = 0
      for (let folder = process.cwd(); folder !== path.dirname(folder); folder = path.dirname(folder)) depth++
      wait(depth / 4)
      return { [path.resolve('work.js')]: fs.statSync('work.js').mtimeMs, length: process.cwd().length, files: fs.readdirSync('benchmark') }
    }
    export function broken() { throw new Error('in ' + process.cwd()) }`
  const file = `import { broken, work } from '../work.js'; benchmark(import.meta.dirname, work); benchmark('broken', broken)`
  const project = projectWith(vitest4, {
    'vitest.config.js': BRIEF,
    'work.js': source,
    'benchmark/a_benchmark.js': file,
  })
  commitAll(project)
  project.write({ 'work.js': `${source} // A comment.`, 'benchmark/a_benchmark.js': `${file} // Another.` })
  const { verdicts, output } = await compare(project, ['main', LOOSE])
  const name = project.path('benchmark')
  expect([verdicts[name], codesOf(named(project.json(), name)).includes('different-result')], output).toEqual([
    'same',
    false,
  ])
  expect(named(project.json(), 'broken').error).toMatchObject({
    message: `in ${project.root}`,
    place: expect.stringMatching(/^work.js:8:/),
  })
  expect(output + project.read('results.json')).not.toMatch(/benchmark-runner-[0-9a-f]{16}/)
})

test('what git ignores stops a glob, a later call, a listing and a thread, until --copy gives it', async () => {
  const uses = (name, top, call) => calling(name, `${FS} import { work } from '../work.js'; ${top}`, call)
  const project = projectWith(vitest4, {
    'vitest.config.js': BRIEF,
    'work.js': waiting(1),
    'fixtures/one.json': '1',
    'pages/3.txt': '',
    'corpus/README': '',
    'corpus/big.data': '',
    'thread.js': `import { existsSync } from 'node:fs'; existsSync('settings.txt')`,
    'settings.txt': '',
    'benchmark/glob_benchmark.js': uses('glob', `import.meta.glob('../fixtures/*.json', { eager: true })`),
    'benchmark/later_benchmark.js': uses(
      'later',
      'let turn = 0',
      `[work(), fs.existsSync('pages/' + (turn++ % 4) + '.txt')][0]`,
    ),
    'benchmark/listing_benchmark.js': uses('listing', `fs.readdirSync('corpus')`),
    'benchmark/thread_benchmark.js': uses(
      'thread',
      `import { Worker } from 'node:worker_threads'; await new Promise((done) => new Worker('./thread.js').on('exit', done))`,
    ),
  })
  commitAll(project, 'fixtures\npages\n*.data\nsettings.txt')
  project.write({ 'work.js': waiting(8) })
  const refused = await compare(project, ['main', '--allow-uncompared'])
  const needs = project
    .json()
    .comparison.uncompared.map(({ reason }) => /^It needs (\S+), .*--build.*--copy/.exec(reason)?.[1])
  expect([refused.code, needs], refused.output).toEqual([
    3,
    ['fixtures', 'pages/3.txt', 'corpus/big.data', 'settings.txt'],
  ])

  project.write({
    'vitest.config.js': BRIEF.replace('forks: 0', `copy: ['fixtures', 'pages', '**/*.data', '*.txt'], forks: 0`),
  })
  const { verdicts, output } = await compare(project, ['main'])
  expect(verdicts, output).toEqual({ glob: 'slower', later: 'slower', listing: 'slower', thread: 'slower' })
  expect(named(project.json(), 'later').change.caveats).toEqual(["both sides used the working tree's pages/3.txt"])
})

test.each([
  ['true', '\n'],
  ['input', '\r\n'],
])('with core.autocrlf=%s, both sides have the line ends of the working tree', async (autocrlf, end) => {
  const project = projectWith(vitest4, {
    'vitest.config.js': config('warmUpDuration: 1'),
    'lines.txt': `a${end}b${end}`,
    'work.js': `${FS} export const work = () => [wait(1), fs.readFileSync('lines.txt', 'utf8')]`,
    'benchmark/a_benchmark.js': working('work'),
  })
  git(project, 'init', '--initial-branch=main')
  git(project, 'config', 'core.autocrlf', autocrlf)
  commitAll(project)
  const { output } = await compare(project, ['main', LOOSE])
  expect([named(project.json(), 'work').change.differences, output.includes('Nothing differs')], output).toEqual([
    [],
    true,
  ])
})

test('a build is not taken from the cache once the packages that it had have changed', async () => {
  const project = projectWith(vitest4, {
    'vitest.config.js': BRIEF,
    'build.js': `import { cpSync } from 'node:fs'; cpSync('node_modules/dep/index.js', 'dist/dep.js')`,
    'node_modules/dep/package.json': '{}',
    'node_modules/dep/index.js': waiting(8),
    'work.js': `export { work } from './dist/dep.js'`,
    'benchmark/a_benchmark.js': working('work'),
  })
  commitAll(project, 'dist')
  const run = () => compare(project, ['main', '--build=node build.js', LOOSE])
  expect((await run()).verdicts).toEqual({ work: 'same' })
  project.write({ 'node_modules/dep/index.js': waiting(1), 'work.js': waiting(8) })
  expect((await run()).verdicts).toEqual({ work: 'slower' })
})

test('a file in Git LFS is read whole, or the benchmark is not compared', async () => {
  const project = projectWith(vitest4, {
    'vitest.config.js': BRIEF,
    'work.js': `${FS} const { length } = fs.readFileSync('big.bin'); export const work = () => wait(length / 1000)`,
    'benchmark/a_benchmark.js': working('work'),
  })
  commitAll(project)
  git(project, 'lfs', 'install', '--local', '--skip-smudge')
  git(project, 'lfs', 'track', '*.bin')
  project.write({ 'big.bin': 'x'.repeat(2000) })
  git(project, 'add', '--all')
  git(project, 'commit', '--message=data')
  expect((await compare(project, ['main', LOOSE])).verdicts).toEqual({ work: 'same' })
  rmSync(project.path('.git/lfs/objects'), { recursive: true })
  project.write({ 'big.bin': 'y'.repeat(2000) })
  expect([(await compare(project, ['main'])).code, project.json().comparison.uncompared[0].reason]).toEqual([
    3,
    'main has only a pointer of Git LFS for big.bin. Get its content with `git lfs fetch`.',
  ])
})

test('a partial clone fetches the files of the base at once, and a build there can ask git for its commit', async () => {
  const many = (text) => Object.fromEntries([...'abcdefgh'].map((name) => [`src/${name}.txt`, name + text]))
  const project = projectWith(vitest4, {
    'vitest.config.js': BRIEF,
    ...many(1),
    'benchmark/a_benchmark.js': working('work'),
    'work.js': waiting(1),
  })
  commitAll(project)
  project.write({ ...many(2), 'work.js': waiting(8) })
  git(project, 'commit', '--all', '--message=second')
  git(project, 'config', 'uploadpack.allowFilter', 'true')
  git(project, 'clone', '--filter=blob:none', `file://${project.root}`, 'tmp/clone')
  const packs = () =>
    readdirSync(project.path('tmp/clone/.git/objects/pack')).filter((name) => name.endsWith('.pack')).length
  const [before, log] = [packs(), `${temporaryFolder()}/log`]
  const build = `--build=git rev-parse HEAD >> "${log}"`
  const { code, output } = await project.command(['compare', 'HEAD~1', build], { cwd: 'tmp/clone' })
  expect([code, packs() - before, execFileSync('cat', [log], { encoding: 'utf8' })], output).toEqual([
    4,
    1,
    git(project, 'rev-parse', 'HEAD', 'HEAD~1'),
  ])

  git(project, 'clone', '--filter=blob:none', `file://${project.root}`, 'tmp/offline')
  git(project, '-C', 'tmp/offline', 'remote', 'set-url', 'origin', `file://${project.root}/tmp/gone`)
  const offline = await project.command(['compare', 'HEAD~1'], { cwd: 'tmp/offline' })
  expect([offline.code, offline.stderr]).toEqual([
    64,
    expect.stringContaining('partial clone, which must reach its remote'),
  ])
})
