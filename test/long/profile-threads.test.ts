import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { commitAll, compare, config, hosts, named, projectWith, TO_JSON, vitest5 } from '../helpers.ts'

const CONFIG = config(`${TO_JSON}, forks: 1, warmUpDuration: 50, sampleSize: { outer: 3, inner: 1 }`)

const job = (steps) => `export function crunch(x) {
  for (let i = 0; i < ${steps}; i++) x = (Math.imul(x, 31) + i) | 0
  return x
}`

const ELSEWHERE = {
  'job.js': job(1e7),
  'worker.js': `import { parentPort, workerData } from 'node:worker_threads'; import { crunch } from './job.js'
    parentPort.on('message', (x) => {
      parentPort.postMessage(crunch(x))
      if (workerData) { Atomics.store(workerData, 0, 1); Atomics.notify(workerData, 0) }
    })`,
  'server.js': `import { crunch } from './job.js'; process.on('message', (x) => process.send(crunch(x)))`,
}

const IMPORTS = `import { execFileSync, fork } from 'node:child_process'; import { once } from 'node:events'
  import { Worker } from 'node:worker_threads'; let other;`

const IN_WORKER = `asyncBenchmark('worker', () => { other.postMessage(1); return once(other, 'message') },
  { setup() { other = new Worker('./worker.js') }, teardown: () => other.terminate() });`

const depthOf = (calls) => Math.max(0, ...calls.map(({ children }) => 1 + depthOf(children)))

describe.each(hosts)('$name', (host) => {
  test('a profile follows the work into threads and processes, and says where it cannot', async () => {
    const benchmarks = `${IMPORTS} ${IN_WORKER}
      const done = new Int32Array(new SharedArrayBuffer(4))
      benchmark('blocked', () => { done[0] = 0; other.postMessage(1); return Atomics.wait(done, 0, 0) },
        { setup() { other = new Worker('./worker.js', { workerData: done }); return once(other, 'online') }, teardown: () => other.terminate() })
      asyncBenchmark('a worker each', async () => { const one = new Worker('./worker.js'); one.postMessage(1); await once(one, 'message'); return one.terminate() })
      asyncBenchmark('server', () => { other.send(1); return once(other, 'message') },
        { setup() { other = fork('./server.js') }, teardown: () => other.kill('SIGKILL') })
      benchmark('sleep', () => execFileSync('sleep', ['0.05']))`
    const project = projectWith(host, { ...ELSEWHERE, 'vitest.config.js': CONFIG, 'a_benchmark.js': benchmarks })
    const { code, output } = await project.command(['profile'])
    expect(code, output).toBe(0)
    for (const name of ['worker', 'blocked', 'a worker each', 'server']) {
      const [first] = named(project.json(), name).profile.own
      expect([name, first?.name, first?.place], output).toEqual([name, 'crunch', { file: 'job.js', line: 1 }])
    }
    const { own, notes } = named(project.json(), 'sleep').profile
    expect([own.filter(({ share }) => share > 0.5), notes]).toEqual([
      [],
      [expect.stringContaining('the profiler sees no work')],
    ])
  }, 240_000)

  test('any depth of recursion profiles, with the right names', async () => {
    const chain = Array.from(
      { length: 1000 },
      (_, index) => `function step${index}(x) { return step${index + 1}(x) + 1 }`,
    )
    const files = {
      'vitest.config.js': CONFIG,
      'deep.js': `const leaf = (x) => { for (let i = 0; i < 1e5; i++) x = (Math.imul(x, 31) + i) | 0; return x }
        export function ping(n) { return n ? pong(n - 1) + 1 : leaf(n) }
        function pong(n) { return n ? ping(n - 1) + 1 : leaf(n) }
        export function descend(n, x = 0) { if (n) return descend(n - 1) + 1; for (let i = 0; i < 1e5; i++) x = (Math.imul(x, 31) + i) | 0; return x }
        ${chain.join('\n')}; const step1000 = leaf; export { step0 }`,
      'a_benchmark.js': `import { descend, ping, step0 } from './deep.js'
        benchmark('mutual', () => ping(1000)); benchmark('self', () => descend(3000)); benchmark('chain', () => step0(1))`,
    }
    const project = projectWith(host, files)
    const { code, output } = await project.command(['profile', '--json=results.json', '--reporter=html'])
    expect(code, output).toBe(0)
    const profiles = project.json().benchmarks.map(({ profile }) => profile)
    expect(
      profiles.map(({ own }) => own[0].name),
      output,
    ).toEqual(['leaf', 'descend', 'leaf'])
    expect(profiles.map(({ calls }) => depthOf(calls) <= 10)).toEqual([true, true, false])
    expect((await project.command(['show', 'results.json'])).code).toBe(0)
  })
})

test('a comparison names the function of a worker, and one that is called more often', async () => {
  const list = (row) => `import { memo } from 'react'; import { jsx } from 'react/jsx-runtime'
    const Row = ${row.replace('BODY', `({ on }) => jsx('li', { className: on ? 'on' : '' })`)}
    export const List = ({ at }) => jsx('ul', { children: Array.from({ length: 300 }, (_, id) => jsx(Row, { on: id === at % 300 }, id)) })`
  const project = projectWith(
    vitest5,
    {
      ...ELSEWHERE,
      'vitest.config.js': config('warmUpDuration: 100'),
      'list.js': list('memo(BODY)'),
      'benchmark/a_benchmark.js': IMPORTS + IN_WORKER,
      'benchmark/b_benchmark.js': `import { createElement } from 'react'; import { flushSync } from 'react-dom'
        import { createRoot } from 'react-dom/client'; import { List } from '../list.js'
        const root = createRoot(document.createElement('div')); let at = 0
        benchmark('list', () => flushSync(() => root.render(createElement(List, { at: at++ })))) // @vitest-${'environment'} jsdom`,
    },
    ['react', 'react-dom', 'jsdom'],
  )
  commitAll(project)
  project.write({ 'job.js': job(4e7), 'list.js': list('BODY') })
  const { verdicts, output } = await compare(project, ['main', '--profile'])
  expect(verdicts, output).toEqual({ worker: 'slower', list: 'slower' })
  const [worker, rows] = ['worker', 'list'].map((name) => named(project.json(), name).change)
  expect(
    worker.gains.map(({ name }) => name),
    output,
  ).toEqual(['crunch'])
  expect(output).toContain('`Row`: 2 calls → 300, at list.js:2')
  expect(rows.gains.map(({ name }) => name)).not.toContain('body of list')
}, 240_000)

test('a watch names the hottest functions at the start, and after a win', async () => {
  const work = (steps) => `${job(steps)}
    export function other(x) { for (let i = 0; i < 1e5; i++) x = (Math.imul(x, 33) + i) | 0; return x }`
  const project = projectWith(vitest5, {
    'vitest.config.js': config('warmUpDuration: 20'),
    'job.js': work(1e6),
    'benchmark/a_benchmark.js': `import { crunch, other } from '../job.js'; let x = 1; benchmark('both', () => { x = other(crunch(x)); return x > 2 ** 32 })`,
  })
  commitAll(project)
  const run = project.command(['compare', 'main', '--watch', '--profile', '--precision=1000'])
  onTestFinished(async () => {
    run.child.kill('SIGTERM')
    await run
  })
  const hottestAfter = async (reports) => {
    await vi.waitFor(
      () => expect(run.output().match(/Watching for saves/g), run.output()).toHaveLength(reports),
      100_000,
    )
    return run.output().match(/(?<=hottest in both: )\w+/g)
  }
  expect(await hottestAfter(1), run.output()).toEqual(['crunch'])
  project.write({ 'job.js': work(1e3) })
  expect(await hottestAfter(2), run.output()).toEqual(['crunch', 'other'])
}, 240_000)
