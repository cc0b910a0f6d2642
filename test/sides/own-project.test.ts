// Each side runs with its own config and global setup, and the head's faults are never excused.
import { execFileSync } from 'node:child_process'
import { renameSync } from 'node:fs'
import { createServer } from 'node:net'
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
  temporaryFolder,
  vitest4,
  vitest5,
  waiting,
} from '../helpers.ts'

const working = (name = 'work', from = '../work.js') => calling(name, `import { work } from '${from}'`)
const briefWith = (rest) => config(`${QUICK}, warmUpDuration: 1`, rest)
const reasons = (project) => project.json().comparison.uncompared.map(({ reason }) => reason)

async function freePort() {
  const server = createServer()
  await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve))
  const { port } = server.address()
  await new Promise((resolve) => server.close(resolve))
  return port
}

describe.each(hosts)('$name', (host) => {
  test("a commit that has no config, or one that cannot load the benchmark, runs the head's in its own folder", async () => {
    const project = projectWith(host, { 'src/work.js': waiting(1) })
    commitAll(project)
    project.write({ 'vitest.config.js': BRIEF })
    git(project, 'add', '--all')
    git(project, 'commit', '--message=config')
    project.write({
      'vitest.config.js': briefWith(`resolve: { alias: { '@': import.meta.dirname + '/src' } }`),
      'src/work.js': waiting(8),
      'benchmark/a_benchmark.js': working('work', '@/work.js'),
    })
    for (const base of ['HEAD~1', 'HEAD']) {
      const { verdicts, output } = await compare(project, [base])
      expect([verdicts, named(project.json(), 'work').change?.caveats], output).toEqual([
        { work: 'slower' },
        [expect.stringContaining(`${base} ran with the working tree's Vitest config`)],
      ])
    }
  })

  test('the working tree is only read, each global setup runs once and is torn down, and reporters write where they did', async () => {
    const log = `${temporaryFolder()}/log`
    const project = projectWith(host, {
      'vitest.config.js': `import { writeFileSync } from 'node:fs'
        const own = { onTestRunEnd: (modules) => writeFileSync('own.out', modules.map((module) => module.moduleId).join()) }
        ${config(`${QUICK}, warmUpDuration: 1, reporters: ['histogram', own]`, `test: { globalSetup: './setup.js' }`)}`,
      'setup.js': `import { appendFileSync, writeFileSync } from 'node:fs'
        const note = (what) => appendFileSync(${JSON.stringify(log)}, what + ' ' + /(\\w+0)\\//.exec(process.cwd().split('-0/')[1])[1] + '\\n')
        export default () => { note('up'); writeFileSync('by-setup', ''); return () => note('down') }`,
      'work.js': `import { writeFileSync } from 'node:fs'; writeFileSync('by-load', ''); ${waiting(1)}`,
      'benchmark/a_benchmark.js': working('a'),
      'benchmark/b_benchmark.js': working('b'),
    })
    commitAll(project)
    const { code, output } = await compare(project, ['main', '--threshold=100', '--build=touch by-build'])
    expect([code, git(project, 'status', '--porcelain')], output).toEqual([0, ''])
    // Vitest 5 runs it for the project, and for its copy of that for benchmarks.
    const each = ['down base0', 'down tree0', 'up base0', 'up tree0'].map((line) => `${line}\n`.repeat(host.major - 3))
    expect(execFileSync('sort', [log], { encoding: 'utf8' })).toBe(each.join(''))
    expect(project.read('own.out')).toBe(
      ['a', 'b'].map((name) => project.path(`benchmark/${name}_benchmark.js`)).join(),
    )
  })
})

test.each([
  ['in its own process', `await import('./server.js')`, /global setup of main failed.*EADDRINUSE/],
  [
    'in another, and waits for the port',
    `const server = spawn(process.execPath, ['server.js']); await ready(); return () => server.kill()`,
    /main talks to the server of the head, on port/,
  ],
])('a base whose global setup wants the same port %s never uses the server of the head', async (_, start, reason) => {
  const port = await freePort()
  const url = `http://127.0.0.1:${port}`
  const project = projectWith(vitest5, {
    'vitest.config.js': briefWith(`test: { globalSetup: './setup.js' }`),
    'work.js': waiting(1),
    'server.js': `import { createServer } from 'node:http'; import { work } from './work.js'
      await new Promise((done) => createServer((_, response) => response.end(work())).listen(${port}, '127.0.0.1', done))`,
    'setup.js': `import { spawn } from 'node:child_process'
      const ready = () => fetch('${url}').catch(ready)
      export default async () => { ${start} }`,
    'benchmark/a_benchmark.js': `asyncBenchmark('fetch', async () => (await fetch('${url}')).text())`,
  })
  commitAll(project)
  project.write({ 'work.js': waiting(20) })
  const { code, output } = await compare(project, ['main'])
  expect([code, reasons(project)], output).toEqual([3, [expect.stringMatching(reason)]])
})

test('a base that finds the files of the head through a shared folder is not compared', async () => {
  const pointer = `${temporaryFolder()}/path`
  const project = projectWith(vitest5, {
    'vitest.config.js': briefWith(`test: { globalSetup: './setup.js' }`),
    'work.cjs': 'exports.work = () => [1]',
    'setup.js': `import { existsSync, writeFileSync } from 'node:fs'
      export default () => { if (!existsSync('${pointer}')) writeFileSync('${pointer}', process.cwd() + '/work.cjs') }`,
    'benchmark/a_benchmark.js': `import { readFileSync } from 'node:fs'; import { createRequire } from 'node:module'
      const { work } = createRequire(import.meta.url)(readFileSync('${pointer}', 'utf8'))
      benchmark('work', () => work())`,
  })
  commitAll(project)
  project.write({ 'work.cjs': 'exports.work = () => new Array(1000).fill(1)' })
  const { code, output } = await compare(project, ['main'])
  expect([code, reasons(project)], output).toEqual([
    3,
    [expect.stringMatching(/^main reached .*work\.cjs.* another side/)],
  ])
})

test('a build that needs an ignored file fails once, and a thread that needs one names it', async () => {
  const log = `${temporaryFolder()}/log`
  const project = projectWith(vitest4, {
    'vitest.config.js': BRIEF,
    'lib/dist/work.js': waiting(1),
    'thread.js': `import './lib/dist/work.js'`,
    'benchmark/a_benchmark.js': `import { Worker } from 'node:worker_threads'; import { once } from 'node:events'
      benchmark('thread', () => [1], { setup: () => once(new Worker('./thread.js'), 'exit') })`,
  })
  commitAll(project, 'dist')
  const built = await compare(project, ['main', `--build=echo >> "${log}"; node thread.js`])
  expect([built.code, execFileSync('cat', [log]).length]).toEqual([3, 1])
  expect(built.output.replace(/\s+/g, ' ')).toMatch(/git ignores, such as lib\/dist.*--copy.*Building the head failed/)
  const { code, output } = await compare(project, ['main'])
  expect([code, reasons(project)], output).toEqual([3, [expect.stringMatching(/^It needs lib\/dist, .*--build/)]])
})

test('a head that times out, or is too slow for its timeout, is slower by at least what was seen', async () => {
  const log = `${temporaryFolder()}/log`
  const source = (slow, endless) => `import { appendFileSync } from 'node:fs'
    ${waiting(slow)}
    export function spin() { if (${endless}) { appendFileSync(${JSON.stringify(log)}, 'x'); for (;;); } return [1] }`
  const project = projectWith(vitest5, {
    'work.js': source(60, false),
    'benchmark/a_benchmark.js': `import { spin, work } from '../work.js'
      benchmark('endless', spin, { timeout: 3000 }); benchmark('slow', work, { timeout: 3000 })`,
  })
  commitAll(project)
  project.write({ 'work.js': source(900, true) })
  const { code, counts, output } = await compare(project, [
    'main',
    '--allow-uncompared',
    '--reporter=table',
    '--reporter=markdown:page.out',
    '--reporter=html:html.out',
  ])
  expect([code, counts, execFileSync('cat', [log]).length], output).toEqual([4, '2 slower', 1])
  const [endless, slow] = project.json().benchmarks.map(({ change }) => change)
  expect(endless).toMatchObject({
    atLeast: true,
    differences: ['work.js'],
    new: 3e9,
    old: expect.toSatisfy((ns) => ns < 1e5),
  })
  expect([slow.old >= 60e6, slow.ratio > 3, slow.new <= 900e6]).toEqual([true, true, true])
  expect(output).toMatch(/endless +at least [\d,]+× as slow/)
  expect(output).not.toContain('Raise its')
  for (const page of ['page.out', 'html.out']) expect(project.read(page)).toMatch(/at least [\d.]+× as slow/)
  expect((await project.command(['show', 'results.json'])).stdout).toMatch(/^2 slower/)
})

test('--allow-uncompared excuses neither a head that fails beside the base, nor a slowdown whose memory fails', async () => {
  const failing = (when, ms) => `${waiting(ms).replace('export const work', 'const wait')}
    export const work = () => { if (${when}) throw new Error('no'); return wait() }`
  const project = projectWith(vitest5, {
    'vitest.config.js': BRIEF,
    'work.js': waiting(1),
    'benchmark/a_benchmark.js': working(),
  })
  commitAll(project)
  project.write({ 'work.js': failing("process.argv[1].endsWith('plain.js')", 1) })
  const beside = await compare(project, ['main', '--allow-uncompared'])
  expect([beside.code, reasons(project)], beside.output).toEqual([3, ['The head failed beside the base: no']])

  // Only the measuring of memory watches the collector.
  project.write({
    'work.js': `import v8 from 'node:v8'; v8.GCProfiler.prototype.start = () => { throw new Error('no') }; ${waiting(1)}`,
  })
  git(project, 'commit', '--all', '--message=no memory')
  project.write({ 'work.js': waiting(8) })
  const { code, output } = await compare(project, ['main', '--allow-uncompared', '--memory'])
  expect([code, reasons(project)], output).toEqual([4, ['Memory could not be measured: no']])
})

test('a repository that git refuses gets its reason, and a folder may be named 100%', async () => {
  const project = projectWith(vitest5, {
    'vitest.config.js': BRIEF,
    'work.js': waiting(1),
    'benchmark/a_benchmark.js': working(),
  })
  commitAll(project)
  const refused = await project.command(['compare'], { env: { GIT_TEST_ASSUME_DIFFERENT_OWNER: '1' } })
  expect([refused.code, refused.stderr]).toEqual([64, expect.stringContaining('dubious ownership')])

  project.write({ 'work.js': waiting(8) })
  const folder = temporaryFolder()
  renameSync(project.root, `${folder}/100%`)
  project.root = `${folder}/100%`
  expect((await project.command(['report'])).code).toBe(0)
  expect(await compare(project, ['main'])).toMatchObject({ code: 4, verdicts: { work: 'slower' } })
})

test('an error is placed at its line in a TypeScript module, though its stack was read early', async () => {
  const project = projectWith(vitest5, {
    'work.ts': `import assert from 'node:assert'\nexport const thrown = (): never => { throw new Error('no') }\nexport const asserted = () => assert.equal(1, 2)`,
    'benchmark/a_benchmark.ts': `import { asserted, thrown } from '../work.ts'; benchmark('thrown', thrown); benchmark('asserted', asserted)`,
  })
  commitAll(project)
  for (const command of [['report'], ['compare', 'main']]) {
    await project.command([...command, '--json=results.json'])
    expect(project.json().benchmarks.map(({ error }) => error.place.replace(/:\d+$/, ''))).toEqual([
      'work.ts:2',
      'work.ts:3',
    ])
  }
})
