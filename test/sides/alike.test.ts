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
  test("a side has its own .env, caches and imports, and nothing of the user's that it does not ask for", async () => {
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
    const { verdicts, output } = await compare(project, ['main', '--changed'])
    expect([verdicts, project.read('.cache/index')], output).toEqual([
      { env: 'slower', index: 'slower', import: 'slower' },
      '3',
    ])
    expect(named(project.json(), 'import').change.differences).toEqual(['import.js', '.env', 'quick', 'slow'])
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
    place: expect.stringMatching(/^work.js:12:/),
  })
  expect(output + project.read('results.json')).not.toMatch(/benchmark-runner-[0-9a-f]{16}/)
})

test('ignored files are found by a glob, by a later call and by another process, and the config is named', async () => {
  const project = projectWith(vitest4, {
    'vitest.config.js': BRIEF,
    'work.js': waiting(1),
    'fixtures/one.json': '1',
    ...Object.fromEntries([0, 1, 2, 3].map((index) => [`pages/${index}.txt`, ''])),
    'settings.txt': '',
    'benchmark/a_benchmark.js': `${FS} import { work } from '../work.js'; import { execFileSync } from 'node:child_process'
      for (const name of Object.keys(import.meta.glob('../fixtures/*.json', { eager: true }))) benchmark(name, work)
      let turn = 0
      benchmark('later', () => [work(), fs.readFileSync('pages/' + (turn++ % 4) + '.txt')])
      benchmark('process', work, { setup: () => execFileSync('sh', ['-c', 'cat settings.*']) })`,
  })
  commitAll(project, 'fixtures\npages\nsettings.txt')
  project.write({ 'work.js': waiting(8), 'vitest.config.js': `${BRIEF}\n` })
  const { verdicts, output } = await compare(project, ['main'])
  expect([verdicts, project.json().comparison.notes[0]], output).toEqual([
    { '../fixtures/one.json': 'slower', later: 'slower', process: 'slower' },
    "vitest.config.js differs from main's, and both sides ran with today's.",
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
    git(project, 'rev-parse', 'HEAD', 'HEAD', 'HEAD~1'),
  ])
})
