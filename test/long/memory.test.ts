import { describe, expect, test } from 'vitest'
import { BRIEF, codesOf, commitAll, compare, config, hosts, named, projectWith, vitest5 } from '../helpers.ts'

describe.each(hosts)('$name', (host) => {
  test('memory reads the true size of an array, and 0 where nothing is allocated', async () => {
    const project = projectWith(host, {
      'vitest.config.js': config('warmUpDuration: 30, sampleSize: { outer: 10, inner: 2 }'),
      'benchmark/a_benchmark.ts': `
        const numbers = Array.from({ length: 1000 }, (_, i) => i)
        let x = 0.5
        const state = new Float64Array(1)
        benchmark('array', () => numbers.slice())
        benchmark('buffer', () => new Float64Array(1000))
        benchmark('nothing', () => { let sum = 0; for (let i = 0; i < 1000; i++) sum += numbers[i] * x; return state[0] = sum })
        benchmark('shared', () => new SharedArrayBuffer(2 ** 16), { warmUpDuration: 1, sampleSize: { outer: 10, inner: 1 } })
        benchmark('input only', (list) => list.reverse(), { input: () => numbers.slice() })
        benchmark('pooled', () => Buffer.allocUnsafe(500)); benchmark('large', () => new Uint8Array(1e7))`,
    })
    await project.command(['report', '--memory', '--forks=0', '--json=results.json'])
    const all = project.json().benchmarks.map(({ memory }) => memory)
    const [array, buffer, nothing, shared, inputOnly, pooled, large] = all
    expect(all.filter(({ resultBytes, bytesPerCall }) => resultBytes > bytesPerCall)).toEqual([])
    expect(all.map(({ leakedBytes }) => leakedBytes)).toEqual(Array(7).fill(0))
    expect([array.resultBytes / 8048, large.resultBytes / 1e7, large.bytesPerCall / 1e7]).toEqual(
      Array(3).fill(expect.closeTo(1, 1)),
    )
    expect([nothing.resultBytes, pooled.bytesPerCall > 500 && pooled.bytesPerCall < 700]).toEqual([0, true])
    expect(Math.abs(array.bytesPerCall / 8048 - 1)).toBeLessThan(0.1)
    expect(Math.abs(buffer.bytesPerCall / 8000 - 1)).toBeLessThan(0.1)
    expect(Math.abs(shared.bytesPerCall / 2 ** 16 - 1)).toBeLessThan(0.1)
    expect([array.collections > 0, array.gcShare > 0, array.longestPause > 0]).toEqual([true, true, true])
    expect([nothing.bytesPerCall, inputOnly.bytesPerCall]).toEqual([0, 0])
  })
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
  const { leakedBytes, bytesPerCall } = named(project.json(), 'leaks').memory
  expect(leakedBytes).toSatisfy((bytes) => bytes >= 32 && bytes <= 56)
  expect(bytesPerCall).toBeGreaterThanOrEqual(leakedBytes)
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
