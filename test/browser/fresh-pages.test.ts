import { once } from 'node:events'
import { createServer } from 'node:http'
import { describe, expect, onTestFinished, test } from 'vitest'
import { codesOf, commitAll, hosts, named, projectWith, statuses, vitest5 } from '../helpers.ts'
import { inBrowser, PACKAGES } from './chromium.ts'

const BRIEF = 'warmUpDuration: 5, sampleSize: { outer: 6, inner: 2 }'

const whyShared = (benchmark) => benchmark.warnings.find(({ code }) => code === 'shared-process')?.message

describe.each(hosts)('$name', (host) => {
  test("each benchmark gets isolated pages of its own, with all that Vitest's page has", async () => {
    const project = projectWith(
      host,
      {
        'vitest.config.js': inBrowser(
          BRIEF,
          `setupFiles: ['set up.js'], env: { OURS: 'yes' }`,
          `define: { FLAG: '"on"', 'process.env.LEVEL': '"3"' }`,
        ),
        'set up.js': `globalThis.isSetUp = true`,
        'wide.css': 'p { width: 123px }',
        'late.js': 'export const late = 7',
        'a_benchmark.js': `import './wide.css'
          const { OURS, MODE, PROD } = import.meta.env
          const p = document.body.appendChild(document.createElement('p'))
          const facts = async () => JSON.stringify([OURS, MODE, !!PROD, FLAG, process.env.LEVEL, isSetUp, p.offsetWidth,
            innerWidth, (await import('./late.js')).late, crossOriginIsolated])
          const show = (name) => async () => console.log(name, await facts())
          const ran = new Set()
          const alone = (name) => () => { if (ran.add(name).size > 1) throw new Error('shared') }
          benchmark('in place', () => [1], { forks: 0, setup: show('in place') })
          group('G', () => {
            benchmark('one', () => [1], { setup: alone('one'), teardown: show('fresh') })
            benchmark('two', () => [2], { setup: alone('two'), forks: 2 })
          })
          p.onclick = () => { throw new Error('in a listener') }
          benchmark('listener', () => p.click())
          benchmark('rejects', () => [Promise.reject(new Error('later'))])
          benchmark('endless', () => { for (;;); }, { timeout: 500 })`,
      },
      PACKAGES,
    )
    const { code, output } = await project.bench()
    const results = project.json()
    expect([code, statuses(results)], output).toEqual([
      1,
      {
        'in place': 'completed',
        'G one': 'completed',
        'G two': 'completed',
        listener: 'failed',
        rejects: 'failed',
        endless: 'failed',
      },
    ])
    expect(['in place', 'one', 'two'].map((name) => named(results, name).forks?.length)).toEqual([undefined, 3, 2])
    expect(named(results, 'endless').error.message).toContain('timed out after 500 ms')
    expect(named(results, 'listener').error.message).toBe(
      'The body caused an error that nothing catches: in a listener',
    )
    const facts = ['yes', 'production', true, 'on', '3', true, 123, 414, 7]
    expect(output.match(/^(?:in place|fresh) \[.*/gm)).toEqual([
      `in place ${JSON.stringify([...facts, false])}`,
      `fresh ${JSON.stringify([...facts, true])}`,
    ])
  })

  test("a file that needs Vitest's page is measured there, and says why", async () => {
    const server = createServer((_, response) => response.setHeader('Content-Type', 'text/html').end('<p>'))
    await once(server.listen(0, '127.0.0.1'), 'listening')
    onTestFinished(() => server.close().closeAllConnections())
    const project = projectWith(
      host,
      {
        'vitest.config.js': inBrowser('warmUpDuration: 5'),
        'work.js': `export const work = () => 'real'`,
        'hooks_benchmark.js': `import { beforeAll } from 'vitest'; let list
          beforeAll(() => { list = [1] })
          BenchmarkHelper.sampleSize = () => ({ outer: 9, inner: 7 })
          benchmark('hooked', () => list.slice())`,
        'mock_benchmark.js': `import { vi } from 'vitest'; import { work } from './work.js'
          vi.mock('./work.js', () => ({ work: () => 'mocked' }))
          benchmark('mocked', () => work(), { check: (result) => result === 'mocked' })`,
        'state_benchmark.js': `const rows = new Set()
          benchmark('insert', () => rows.add(1))
          benchmark('select', () => [...rows])
          const src = 'http://127.0.0.1:${server.address().port}/'
          const embed = () => new Promise((onload) => document.body.append(Object.assign(document.createElement('iframe'), { src, onload })))
          benchmark('embeds', () => [1], { setup: embed })`,
      },
      PACKAGES,
    )
    const { code, output } = await project.bench()
    const results = project.json()
    expect([code, Object.fromEntries(results.benchmarks.map((one) => [one.name, whyShared(one)]))], output).toEqual([
      0,
      {
        hooked: expect.stringContaining(
          "in the file's own page, where other benchmarks can change its speed. Its hooks",
        ),
        mocked: expect.stringContaining('A fresh page could not load the file'),
        insert: undefined,
        select: expect.stringContaining('It reads what an earlier benchmark writes'),
        embeds: expect.stringContaining('does not load in a page that is cross-origin isolated'),
      },
    ])
    expect(named(results, 'hooked').sampleSize).toEqual({ outer: 9, inner: 7 })
  })

  test("a profile names the project's function and line, and leaves packages out of them", async () => {
    const project = projectWith(
      host,
      {
        'vitest.config.js': inBrowser(BRIEF),
        'node_modules/dep/package.json': '{ "name": "dep", "main": "index.js" }',
        'node_modules/dep/index.js': `exports.inPackage = function inPackage(x) { for (let i = 0; i < 3000; i++) x = Math.imul(x, 31) + i | 0; return x }`,
        'work.ts': `import { inPackage } from 'dep'
          interface Unused {}

          export function scramble(x: number): number {
            for (let i = 0; i < 30000; i++) x = (Math.imul(x, 31) + i) | 0
            return inPackage(x)
          }`,
        'a_benchmark.ts': `import { scramble } from './work.ts'; let x = 1; benchmark('a', () => (x = scramble(x)))`,
      },
      PACKAGES,
    )
    const { code, output } = await project.command(['profile', '--json=results.json'])
    expect(code, output).toBe(0)
    const { own, hot, file } = named(project.json(), 'a').profile
    expect([own[0].name, own[0].place, own[0].lines[0].line]).toEqual(['scramble', { file: 'work.ts', line: 4 }, 5])
    expect(own.map(({ name }) => name)).not.toContain('inPackage')
    expect(hot.find(({ name }) => name === 'inPackage').place.file).toBe('node_modules/dep/index.js')
    expect(JSON.parse(project.read(file)).samples.length).toBeGreaterThan(100)
  })
})

test('what a browser cannot do is refused before anything is measured', async () => {
  const files = {
    'vitest.config.js': inBrowser(BRIEF),
    'a_benchmark.js': `console.log('loaded'); benchmark('b', () => [1])`,
  }
  const project = projectWith(vitest5, files, PACKAGES)
  commitAll(project)
  const refusalOf = async (...args) => {
    const { code, output } = await project.command(args)
    return [code, output.includes('loaded'), /cannot do .*?\./.exec(output)?.[0]]
  }
  expect(await refusalOf('report', '--memory')).toEqual([64, false, 'cannot do --memory, which needs Node.'])
  expect(await refusalOf('profile', '--disassemble')).toEqual([64, false, 'cannot do --disassemble, which needs Node.'])
  project.write({ 'vitest.config.js': inBrowser(BRIEF).replace(`browser: 'chromium'`, `browser: 'firefox'`) })
  expect(await refusalOf('compare', 'main')).toEqual([
    64,
    false,
    expect.stringContaining('cannot do compare, which needs'),
  ])
})

test('another provider measures in the one page, and says what it has left out', async () => {
  const files = {
    'vitest.config.js': inBrowser(`${BRIEF}, forks: 2, memory: true`).replace(
      /playwright\(.*?\}\)/,
      `{ ...$&, name: 'other' }`,
    ),
    'a_benchmark.js': `benchmark('b', () => [1])`,
  }
  const project = projectWith(vitest5, files, PACKAGES)
  const { output } = await project.bench()
  expect(codesOf(named(project.json(), 'b')), output).toContain('needs-node')
  expect(output).toMatch(/A browser cannot do forks or memory[\s\S]*shared one page/)
})
