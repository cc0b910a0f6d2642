import { describe, expect, test } from 'vitest'
import { codesOf, config, hosts, named, projectWith, quickConfig, TO_JSON, vitest4, vitest5 } from '../helpers.ts'

const OF_MISTAKES = ['lazy-result', 'not-awaited', 'spent-input', 'logging']

describe.each(hosts)('$name', (host) => {
  test.each([0, 1])('each mistake is named once, and its twin is not, with forks %i', async (forks) => {
    const project = projectWith(host, {
      'vitest.config.js': config(
        `${TO_JSON}, forks: ${forks}, warmUpDuration: 10, sampleSize: { outer: 10, inner: 1000 }`,
      ),
      'a_benchmark.ts': `const job = async () => { await null; return Array(2000).fill(0) }
        benchmark('iterator', () => [1].values())
        benchmark('rope', () => blackBox('ab').repeat(50_000))
        benchmark('floating', () => { job() })
        benchmark('logs', () => console.log('flood'))
        benchmark('rejects', () => { Promise.reject(new Error('lost')) })
        asyncBenchmark('sound', job)`,
    })
    const { output } = await project.bench()
    const { benchmarks, errors } = project.json()
    const found = benchmarks.map(
      (result) => result.error?.message ?? codesOf(result).filter((code) => OF_MISTAKES.includes(code)),
    )
    expect([found, errors]).toEqual([
      [['lazy-result'], ['lazy-result'], ['not-awaited'], ['logging'], expect.stringMatching(/rejected.*: lost$/), []],
      [],
    ])
    expect([output.match(/^flood$/gm).length, output.match(/lost$/gm).length]).toEqual([50, 1])
  })
})

test('a cold start is one call in each process, and a faked timer is named when a body waits for it', async () => {
  const project = projectWith(vitest4, {
    'vitest.config.js': quickConfig(),
    'cold_benchmark.ts': `import { appendFileSync } from 'node:fs'; let calls = 0
      benchmark('cold', () => appendFileSync('calls', String(++calls)), { forks: 3, sampleSize: { outer: 1, inner: 1 } })`,
    'fake_benchmark.ts': `import { vi } from 'vitest'; vi.useFakeTimers()
      asyncBenchmark('fake', () => new Promise((done) => setTimeout(done, 1)), { timeout: 100 })`,
  })
  await project.bench()
  expect([project.read('calls'), named(project.json(), 'cold').samples.length]).toEqual(['111', 3])
  expect(named(project.json(), 'fake').error.message).toContain('Timers are faked')
})

test('work that is never done is named, and its sound neighbours are not', async () => {
  const wrong = {
    'Readable.from([1, 2])': 'lazy-result',
    '({ reply: new Response(new ReadableStream({}, { highWaterMark: 0 })) })': 'lazy-result',
    'later(queueMicrotask)': 'not-awaited',
    'later(setImmediate)': 'not-awaited',
    'later((run) => setTimeout(run, 5))': 'not-awaited',
    '[...once]': 'spent-input',
    'jobs.splice(0).reduce((a, b) => a + b, 7)': 'spent-input',
  }
  const sound = [
    '({ log: connection, at: count++ })',
    'clearTimeout(setTimeout(() => {}, 1))',
    'Math.min(++count, 50)',
    '({ isFresh: !table, size: (table ??= [1, 2]).length })',
    'cache.get(1) ?? void cache.set(1, 5)',
    'count++ % 100 === 0',
  ]
  const bodies = [...Object.keys(wrong), ...sound]
  const project = projectWith(vitest5, {
    'vitest.config.js': config('forks: 3, warmUpDuration: 5, sampleSize: { outer: 10, inner: 20 }'),
    'benchmark/a_benchmark.js': `import { Readable } from 'node:stream'
      const once = [1, 2].values(), jobs = [1, 2], cache = new Map(), connection = new Readable({ read() {} })
      let count = 0, table, isDue = false, loaded = new Response(new ReadableStream())
      const later = (queue) => { if (!isDue) queue(() => { isDue = false; Array(5000).fill(0).join() }); isDue = true }
      ${bodies.map((body, index) => `benchmark('${index}', () => ${body})`).join('\n')}`,
  })
  const { code, output } = await project.command(['report', '--json=results.json'])
  expect(code, output).toBe(0)
  const found = project.json().benchmarks.map((result) => codesOf(result).filter((one) => OF_MISTAKES.includes(one)))
  expect(Object.fromEntries(bodies.map((body, index) => [body, found[index].join()]))).toEqual({
    ...wrong,
    ...Object.fromEntries(sound.map((body) => [body, ''])),
  })
})

describe.each(hosts)('$name', (host) => {
  test.each([0, 1])('check and sameResult fail a wrong answer, and add no call, with forks %i', async (forks) => {
    const project = projectWith(host, {
      'vitest.config.js': quickConfig(`forks: ${forks}`),
      'a_benchmark.ts': `import { expect } from 'vitest'; const list = [3, 1, 2]; let calls = 0
        benchmark('counted', () => ++calls, { check: (last) => expect([last, calls]).toEqual([20, 20]) })
        asyncBenchmark('wrong', async () => ({ list }), { check: async (result) => expect(result).toEqual({ list: [3, 2, 1] }) })
        benchmark('hostile', () => new Proxy({}, { get() { throw 1 }, has() { throw 1 }, getPrototypeOf() { throw 1 } }))
        group('sort', () => {
          benchmark('first', () => list.toSorted()); benchmark('unsorted', () => [...list]); benchmark('equal', () => [1, 2, 3])
        }, { sameResult: true })`,
    })
    await project.bench()
    expect(project.json().benchmarks.map(({ status, error }) => error?.message ?? status)).toEqual([
      'completed',
      expect.stringMatching(/deeply equal.*\nFirst difference: actual.list\[1\] is 1, not 2.$/),
      'completed',
      'completed',
      'Its result is not that of "first": result[0] is 3, not 1.',
      'completed',
    ])
  })
})

test('what an awaited request leaves for the event loop is no mistake', async () => {
  const project = projectWith(vitest5, {
    'vitest.config.js': config('forks: 1, warmUpDuration: 20, sampleSize: { outer: 10, inner: 1 }'),
    'benchmark/a_benchmark.js': `const cleanUp = () => { for (const end = performance.now() + 20; performance.now() < end; ); }
      asyncBenchmark('request', () => new Promise((done) => setImmediate(() => done([setImmediate(cleanUp), setImmediate(() => {})].length))))`,
  })
  await project.command(['report', '--json=results.json'])
  expect(codesOf(named(project.json(), 'request'))).not.toContain('not-awaited')
})

test("a finalizer's time is a part of the call that made its object", async () => {
  const project = projectWith(vitest5, {
    'vitest.config.js': config('forks: 1, warmUpDuration: 200, sampleSize: { outer: 10, inner: 100 }'),
    'benchmark/a_benchmark.js': `const registry = new FinalizationRegistry(() => { for (const end = performance.now() + 3; performance.now() < end; ); })
      benchmark('makes', () => registry.register(new ArrayBuffer(4e6), 0))`,
  })
  await project.command(['report', '--json=results.json'])
  expect(named(project.json(), 'makes').stats.mean).toBeGreaterThan(1.5e6)
})
