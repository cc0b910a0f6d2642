import { describe, expect, test } from 'vitest'
import { BRIEF, codesOf, commitAll, compare, hosts, named, projectWith, quickConfig, vitest5 } from '../helpers.ts'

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

test('compare names a changed answer and passes, and says nothing of one that varies', async () => {
  const work = (isOld) => `let calls = ${isOld ? 0 : 5}
    export const sorted = () => [3, 1, 2]${isOld ? '.sort()' : ''}
    export const counter = () => ++calls
    export const path = () => import.meta.url
    export const stuck = () => ({ get never() { for (;;); } })`
  const project = projectWith(vitest5, {
    'vitest.config.js': BRIEF,
    'work.js': work(true),
    'benchmark/a_benchmark.js': `import * as work from '../work.js'
      for (const [name, body] of Object.entries(work)) benchmark(name, body)`,
  })
  commitAll(project)
  project.write({ 'work.js': work(false) })
  const { code, counts, output } = await compare(project, ['main', '--threshold=5000'])
  const warned = project.json().benchmarks.filter((result) => codesOf(result).includes('different-result'))
  expect([code, counts, warned.map(({ name }) => name)], output).toEqual([0, '4 same', ['sorted']])
  expect(output.replace(/\s+/g, ' ')).toContain('result[0] was 1, and is now 3.')
})

test('a new leak is shown by --memory, and fails the run only with --memory-threshold', async () => {
  const work = (keeps) => `const kept = []; const cache = new Map(); let n = 0
    export const leaks = () => { const row = { id: n++ & 255 }; ${keeps ? 'kept.push(row);' : ''} return JSON.stringify(row) && row }
    export const cached = () => cache.set(n++ % 2000, [n]).size`
  const project = projectWith(vitest5, {
    'vitest.config.js': BRIEF,
    'work.js': work(false),
    'benchmark/a_benchmark.js': `import * as work from '../work.js'
      for (const [name, body] of Object.entries(work)) benchmark(name, body)`,
  })
  commitAll(project)
  await project.command(['report', '--memory', '--forks=1', '--json=tmp/saved.json'])
  project.write({ 'work.js': work(true) })
  const outcome = async (...args) => {
    const { code } = await compare(project, [...args, '--threshold=5000'])
    const found = ['leaks', 'cached'].map((name) => named(project.json(), name))
    return [code, ...found.map((result) => [result.change.memory.verdict, codesOf(result).includes('leak')])]
  }
  const found = [
    ['leak', true],
    ['same', false],
  ]
  expect(await outcome('tmp/saved.json', '--memory', '--forks=1')).toEqual([0, ...found])
  expect(await outcome('main', '--memory-threshold=200')).toEqual([4, ...found])
  // An object of one field takes 32 B, and its place in the array 8 B or so.
  expect(named(project.json(), 'leaks').memory.leakedBytes).toSatisfy((bytes) => bytes >= 32 && bytes <= 56)
})

test('equal strings keep bytes where each is a copy, and none where all are one', async () => {
  const project = projectWith(vitest5, {
    'vitest.config.js': BRIEF,
    'benchmark/a_benchmark.js': `const bytes = Buffer.alloc(2000, 'a'); const text = bytes.toString('latin1')
      benchmark('copy', () => bytes.toString('latin1')); benchmark('one', () => text)`,
  })
  await project.command(['report', '--memory', '--forks=1', '--json=results.json'])
  expect(project.json().benchmarks.map(({ memory }) => Math.round(memory.resultBytes / 1000))).toEqual([2, 0])
})
