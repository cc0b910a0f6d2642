import { describe, expect, test } from 'vitest'
import { codesOf, config, hosts, named, projectWith, QUICK, quickConfig, RECORD } from '../helpers.ts'

const PACKAGES = {
  'node_modules/common/package.json': '{ "name": "common" }',
  'node_modules/common/index.js': `const api = { count: 0 }; api['bu' + 'mp'] = () => ++api.count; module.exports = api`,
  'node_modules/classy/package.json': '{ "name": "classy" }',
  'node_modules/classy/index.js': 'module.exports = class { static init() { module.exports.table = [1] } }',
  'node_modules/compiled/package.json': '{ "name": "compiled" }',
  'node_modules/compiled/index.js': `exports.__esModule = true; exports.default = () => 'default'; exports.named = () => 'named'`,
  'node_modules/modern/package.json': '{ "name": "modern", "type": "module", "main": "index.js" }',
  'node_modules/modern/index.js': 'export let level = 0; export const raise = () => level++; export default 1',
}

const SOURCES = {
  'src/counter.ts': `
    export let count = 0
    export let pick = () => 'first'
    export const fixed = () => 'fixed'
    export function bump() { count++; [pick] = [() => 'second'] }
    export const url = import.meta.url`,
  'src/index.ts': `export * from './counter.ts'; export { count as renamed, fixed as alsoFixed } from './counter.ts'`,
  'src/even.ts': `import { odd } from './odd.ts'; export const even = (n) => n === 0 || odd(n - 1)`,
  'src/odd.ts': `import { even } from './even.ts'; export const odd = (n) => n !== 0 && even(n - 1)`,
  'src/state.ts': 'export const state = { by: "nobody" }',
  'src/data.json': '{ "answer": 42 }',
  'src/local.cjs': `exports.twice = (n) => exports.plus(n, n); exports.plus = (a, b) => a + b; exports.file = require('node:path').basename(__filename)`,
  'src/swap.cjs': `exports.impl = () => 'slow'; exports.useFast = () => { exports.impl = () => 'fast' }`,
  'setup.ts': `import { state } from './src/state.ts'; state.by = 'setup'`,
}

const CHECKS = `
  import assert from 'node:assert/strict'
  import { types } from 'node:util'
  import * as barrel from '@/index.ts'
  import { bump, count, pick, renamed, url } from '@/index.ts'
  import { even } from './src/even.ts'
  import { state } from './src/state.ts'
  import data from './src/data.json'
  import local, { twice } from './src/local.cjs'
  import * as common from 'common'
  import * as classy from 'classy'
  import { impl, useFast } from './src/swap.cjs'
  import compiled, { named } from 'compiled'
  import { level, raise } from 'modern'
  import * as path from 'node:path'
  import virtual from 'virtual:value'
  import { beforeAll, inject } from 'vitest'

  let hooked = false
  beforeAll(() => { hooked = true })
  benchmark('same meaning', () => 1, { async setup() {
    bump(); raise(); common.bump(); classy.init(); useFast()
    assert.deepEqual([classy.table, impl(), inject('set')], [[1], 'fast', new Set([1])])
    assert.deepEqual([count, renamed, pick(), level, common.count], [1, 1, 'second', 1, 1])
    assert.deepEqual([even(4), state.by, data.answer, twice(2), local.file], [true, 'setup', 42, 4, 'local.cjs'])
    assert.deepEqual([compiled(), named(), virtual, hooked, inject('given')], ['default', 'named', 'from a plugin', true, 7])
    assert.deepEqual([DEFINED, import.meta.env.MODE.length > 0], ['by define', true])
    assert.match(url, /src\\/counter.ts$/)
    assert.equal((await import('./src/state.ts')).state, state)
  } })
  benchmark('flat', () => 1, { setup() {
    for (const name of ['fixed', 'alsoFixed', 'bump']) assert.ok('value' in Object.getOwnPropertyDescriptor(barrel, name), name)
    for (const module of [common, path]) assert.ok(!types.isProxy(module))
    assert.ok(new Function('o', 'return %HasFastProperties(o)')(barrel))
  } })`

const configWith = (options) =>
  `${quickConfig(
    options,
    `define: { DEFINED: '"by define"' }, resolve: { alias: { '@': import.meta.dirname + '/src' } },
     test: { setupFiles: ['./setup.ts'], provide: { given: 7, set: new Set([1]) }, execArgv: ['--allow-natives-syntax'] }`,
  ).replace('plugins: [', 'plugins: [virtual(), ')}
  function virtual() {
    return { name: 'virtual', resolveId: (id) => id === 'virtual:value' ? '\\0value' : null, load: (id) => id === '\\0value' ? 'export default "from a plugin"' : null }
  }`

describe.each(hosts)('$name', (host) => {
  test('imports are flattened however long a reporter keeps Vitest waiting', async () => {
    const slow = '{ onTestModuleQueued: () => new Promise((done) => setTimeout(done, 1000)) }'
    const project = projectWith(host, {
      'vitest.config.js': config(`${QUICK}, reporters: [${slow}]`),
      'step.ts': 'export const step = 1',
      'a_benchmark.ts': `import * as own from './step.ts'
        console.log(Object.keys(Object.getOwnPropertyDescriptor(own, 'step'))[0]); benchmark('b', () => [1])`,
    })
    expect((await project.bench()).stdout).toBe('value\n')
  })

  test.each(['', 'forks: 1'])('flattening changes nothing that the code does (%s)', async (options) => {
    const project = projectWith(host, {
      ...PACKAGES,
      ...SOURCES,
      'vitest.config.js': configWith(options),
      'a_benchmark.ts': CHECKS,
    })
    const { code, output } = await project.bench()
    expect(code, output).toBe(0)
    expect(project.json().benchmarks.map(({ status }) => status)).toEqual(['completed', 'completed'])
  })

  test('an edited import is never served stale, and its errors point to its own line', async () => {
    const project = projectWith(host, {
      'vitest.config.js': quickConfig('', host.major === 4 ? 'test: { experimental: { fsModuleCache: true } }' : ''),
      'a_benchmark.ts': `import { work } from './work.ts'; benchmark('b', () => work())`,
      'work.ts': 'export const work = () => 1',
    })
    expect((await project.bench()).code).toBe(0)
    project.write({ 'work.ts': `type Unused = 1\n\nexport const work = () => { throw new Error('edited') }` })
    await project.bench()
    expect(named(project.json(), 'b').error).toMatchObject({
      message: 'edited',
      place: expect.stringMatching(/^work.ts:3:/),
    })
  })

  test.each([0, 1])('only a body that calls a mock or a spy is warned of it, with forks %i', async (forks) => {
    const project = projectWith(host, {
      'vitest.config.js': quickConfig(`forks: ${forks}`, `test: { setupFiles: './setup.js' }`),
      'setup.js': `import { vi } from 'vitest'; vi.mock('./unused.ts', () => ({}));`,
      'unused.ts': '',
      'work.ts': `export const work = () => { throw new Error('not mocked') }`,
      'through.ts': `import { work } from './work.ts'; export const through = () => work()`,
      'a_benchmark.ts': `
        import { vi } from 'vitest'
        import { work } from './work.ts'
        vi.mock('./work.ts', () => ({ work: () => 1 }))
        import { through } from './through.ts'
        const spy = vi.fn()
        benchmark('mock', () => work()); benchmark('through', through); benchmark('spy', () => spy())
        benchmark('apart', () => [1], { setup: work, input: spy })`,
    })
    const { output } = await project.bench()
    const warned = project.json().benchmarks.map((result) => codesOf(result).includes('module-runner'))
    expect(warned, output).toEqual([true, true, true, false])
  })

  test('with forks, each benchmark is alone in each of its processes', async () => {
    const project = projectWith(host, {
      'vitest.config.js': quickConfig('forks: 3, memory: true'),
      'a_benchmark.ts': `${RECORD}
        const ran = new Set()
        for (const name of ['A', 'A']) benchmark(name, () => calls++, {
          setup() { ran.add({}) },
          teardown: () => record('process ' + process.pid + ' has run ' + ran.size)(),
        })`,
    })
    await project.bench()
    const lines = project.read('log').match(/^process \d+ has run \d$/gm)
    expect([new Set(lines).size, lines.every((line) => line.endsWith('run 1'))]).toEqual([6, true])
    const { forks, interval, sampleSize, memory } = named(project.json(), 'A')
    // Processes that a busy machine has set far apart give no interval.
    expect([forks.length, interval?.from === 'samples', sampleSize, memory.bytesPerCall]).toEqual([
      3,
      false,
      { outer: 30, inner: 2 },
      0,
    ])
  })
})
