import { describe, expect, test } from 'vitest'
import { codesOf, commitAll, compare, config, git, hosts, named, projectWith, TO_JSON, vitest5 } from '../helpers.ts'

const busy = (ms) => `for (const end = performance.now() + ${ms}; performance.now() < end; );`

/** `heavy` takes 60 ms with the package that it brings, and `light` 10. Node alone finds `light`'s real file. */
const PACKAGES = {
  'node_modules/heavy/package.json': '{ "name": "heavy", "main": "index.js" }',
  'node_modules/heavy/index.js': `require('./part.js'); require('inner'); ${busy(20)}`,
  'node_modules/heavy/part.js': busy(10),
  'node_modules/inner/package.json': '{ "name": "inner", "main": "index.js" }',
  'node_modules/inner/index.js': busy(30),
  'node_modules/light/package.json': JSON.stringify({
    name: 'light',
    type: 'module',
    exports: { production: './none.js', default: './index.js' },
  }),
  'node_modules/light/index.js': `${busy(10)}\nexport const url = import.meta.url`,
  'node_modules/light/none.js': `export const url = 'another build'`,
}

const LIGHT = `export { url } from 'light'\n`
const HEAVY = `${LIGHT}\nimport 'heavy'\n`

const IMPORT = `asyncBenchmark('import', () => import('../lib/index.js'), { coldStart: true, forks: 5 })`
const COMMAND = `import { execFileSync } from 'node:child_process'
  benchmark('command', () => execFileSync(process.execPath, ['lib/index.js']), { warmUpDuration: 1, sampleSize: { outer: 3, inner: 1 } })`

const withLibrary = (host, text, benchmarks) =>
  projectWith(host, {
    ...PACKAGES,
    'vitest.config.js': config(TO_JSON),
    'lib/index.js': text,
    'benchmark/a_benchmark.js': benchmarks,
  })

const summary = ({ name, modules, importedAt }) => [name, modules, importedAt]
const HEAVY_IMPORT = ['heavy', 3, { file: 'lib/index.js', line: 3 }]

describe.each(hosts)('$name', (host) => {
  test("a cold start times Node's own import, once in each process", async () => {
    const benchmarks = `import { execFileSync } from 'node:child_process'
      const check = ({ url }) => { if (!url.endsWith('/light/index.js') || process.env.NODE_COMPILE_CACHE) throw new Error(url) }
      group('G', () => {
        asyncBenchmark('import', () => import('../lib/index.js'), { coldStart: true, check })
        for (const name of ['light']) asyncBenchmark(name, () => import(\`../node_modules/\${name}/index.js\`), { coldStart: true, forks: 3 })
      })
      asyncBenchmark('own dependency', () => import('tinybench'), { coldStart: true, forks: 1 })
      asyncBenchmark('warm', () => import('../source.ts'), { warmUpDuration: 1, forks: 1 })
      benchmark('child', () => String(execFileSync(process.execPath, ['-p', 'process.env.NODE_COMPILE_CACHE'])), {
        warmUpDuration: 1, sampleSize: { outer: 1, inner: 1 }, check(text) { if (text.includes('benchmark-runner')) throw new Error(text) } })`
    const project = withLibrary(host, HEAVY, benchmarks)
    project.link('node_modules/tinybench', `${process.cwd()}/node_modules/tinybench`)
    project.write({ 'source.ts': 'export enum Kind { A }' })
    const { code, output } = await project.bench()
    const [whole, light] = ['import', 'light'].map((name) => named(project.json(), name))
    expect([code, whole.forks?.length, light.forks?.length, whole.rank?.verdict], output).toEqual([0, 20, 3, 'slower'])
    expect([Math.min(...whole.forks) > 70e6, Math.min(...light.forks) > 10e6]).toEqual([true, true])
    expect(codesOf(whole)).not.toContain('module-runner')
    expect(codesOf(named(project.json(), 'child'))).not.toContain('logging')
  })

  test('what would be no cold start fails, and says what to do', async () => {
    const benchmarks = `import 'inner'; import { lazily } from '../lazy.js'
      const cold = { coldStart: true, forks: 1 }
      ${IMPORT}
      asyncBenchmark('source', () => import('../source.tsx'), cold)
      asyncBenchmark('throws', () => import('../throws.js'), cold)
      asyncBenchmark('unbuilt', () => import('../dist/index.js'), cold)
      asyncBenchmark('through Vite', () => lazily(), cold)
      asyncBenchmark('in place', () => import('light'), { ...cold, forks: 0 })
      asyncBenchmark('warmed', () => import('light'), { ...cold, warmUpDuration: 5 })
      asyncBenchmark('after a setup', () => import('../late.js'), { ...cold, setup: () => import('../node_modules/light/index.js') })`
    const project = withLibrary(host, HEAVY, benchmarks)
    project.write({
      'source.tsx': 'export {}',
      'throws.js': `JSON.parse('')`,
      'lazy.js': `export const lazily = () => import('light')`,
      'late.js': LIGHT,
    })
    const { output } = await project.bench()
    expect(
      Object.fromEntries(project.json().benchmarks.map(({ name, error }) => [name, error?.message])),
      output,
    ).toEqual({
      import: expect.stringContaining('the body loads inner, which the process has loaded already'),
      source: expect.stringMatching(/^Node cannot load ..\/source.tsx .* Build it/),
      throws: 'Unexpected end of JSON input',
      unbuilt: expect.stringMatching(/^Node cannot load ..\/dist\/index.js .* Build it/),
      'through Vite': expect.stringContaining("Vite's time would be in the score"),
      'in place': expect.stringContaining('needs fresh processes'),
      warmed: expect.stringContaining('takes no "warmUpDuration"'),
      'after a setup': undefined,
    })
  })

  test('a profile lists the imports, of a cold start and of a command', async () => {
    const project = withLibrary(host, HEAVY, `${COMMAND}; ${IMPORT}`)
    const { code, output } = await project.command(['profile'])
    expect(code, output).toBe(0)
    for (const { profile, stats } of project.json().benchmarks) {
      const [first, second] = profile.imports
      expect([summary(first), summary(second)], output).toEqual([
        HEAVY_IMPORT,
        ['light', 1, { file: 'lib/index.js', line: 1 }],
      ])
      expect([first.time > 2 * second.time, first.time < stats.median]).toEqual([true, true])
    }
    expect(output).toMatch(/by the time that they take to load\n +[\d.]+ ms +heavy +3 modules +lib\/index.js:3/)
  })

  test('a comparison names the import that was added, and annotates its line', async () => {
    const project = withLibrary(host, LIGHT, `${COMMAND}; ${IMPORT}`)
    commitAll(project)
    project.write({ 'lib/index.js': HEAVY })
    const flags = ['main', '--profile', '--reporter=histogram', '--reporter=github']
    const { verdicts, output } = await compare(project, flags, { env: { GITHUB_ACTIONS: 'true' } })
    expect(verdicts, output).toEqual({ command: 'slower', import: 'slower' })
    for (const { change } of project.json().benchmarks) {
      expect(summary(change.imports[0]), output).toEqual(HEAVY_IMPORT)
      expect(change.gains.map(({ name }) => name).join()).not.toContain('body of')
    }
    expect(output).toMatch(/loading heavy is new, and takes [\d.]+ ms: 3 modules, imported at lib\/index.js:3/)
    expect(output.match(/^::error file=lib\/index.js,line=3,/gm)).toHaveLength(2)
  }, 240_000)
})

test("waiting is no load time, and neither is a program's own work", async () => {
  const benchmarks = `${COMMAND}
    const pause = () => new Promise((resolve) => setTimeout(resolve, 200))
    asyncBenchmark('late', () => pause().then(() => import('light')), { coldStart: true, forks: 1 })`
  const project = withLibrary(vitest5, LIGHT + busy(200), benchmarks)
  const { output } = await project.command(['profile'])
  const firsts = project
    .json()
    .benchmarks.map(({ profile: { imports }, stats }) => [imports[0].name, imports[0].time < stats.median / 2])
  expect(firsts, output).toEqual([
    ['light', true],
    ['light', true],
  ])
})

test('history finds the commit that made a cold start slower', async () => {
  const project = withLibrary(vitest5, LIGHT, IMPORT)
  commitAll(project)
  project.write({ 'lib/index.js': HEAVY })
  git(project, 'commit', '--all', '--message=heavy')
  const { output } = await project.command(['history', 'HEAD~1..HEAD', '--threshold=50', '--profile'])
  const [step] = project.json().history.benchmarks[0].steps
  expect([step?.verdict, step?.imports?.[0].name], output).toEqual(['slower', 'heavy'])
})
