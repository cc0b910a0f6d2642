// What holds in every process of a round: its time limit, its seed, and what the machine is blamed for.
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import {
  codesOf,
  config,
  isAlive,
  named,
  projectWith,
  RECORD,
  statuses,
  TO_JSON,
  temporaryFolder,
  vitest5,
} from '../helpers.ts'

test('a timeout ends a stall in a later process, a blocking call, and the programs that the body started', async () => {
  const folder = temporaryFolder()
  const project = projectWith(vitest5, {
    'vitest.config.js': config(`${TO_JSON}, warmUpDuration: 1`),
    'a_benchmark.js': `import { execFileSync } from 'node:child_process'; import { existsSync, writeFileSync } from 'node:fs'
      const idle = (name) => () => execFileSync('sh', ['-c', 'echo $$ > "$0"; exec sleep 600', process.env.FOLDER + name])
      let isLater
      const setup = () => { isLater = existsSync('seen'); writeFileSync('seen', '') }
      benchmark('later', () => isLater && Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0), { setup, timeout: 500 })
      benchmark('in place', idle('/in place'), { timeout: 500, forks: 0 })`,
    'b_benchmark.js': `import { execFileSync as run } from 'node:child_process'
      benchmark('fresh', () => run('sh', ['-c', 'echo $$ > "$0"; exec sleep 600', process.env.FOLDER + '/fresh']), { timeout: 500 })`,
  })
  const { output } = await project.bench([], { env: { FOLDER: folder } })
  expect(statuses(project.json()), output).toEqual({ later: 'failed', 'in place': 'failed', fresh: 'failed' })
  for (const name of ['later', 'fresh'])
    expect(named(project.json(), name).error.message).toMatch(/^The benchmark timed out after 500 ms/)
  expect(['in place', 'fresh'].map((name) => isAlive(Number(readFileSync(join(folder, name), 'utf8'))))).toEqual([
    false,
    false,
  ])
})

test("a group's members have the same random data, and a benchmark's processes have not", async () => {
  const project = projectWith(vitest5, {
    'vitest.config.js': config(`${TO_JSON}, warmUpDuration: 1, sampleSize: { outer: 12, inner: 1 }`),
    'a_benchmark.js': `${RECORD} const list = Array.from({ length: 100 }, Math.random)
      const teardown = record('first ' + list[0] + (process.execArgv.join().includes('seed') ? ' with its flag' : ''))
      group('sort', () => {
        benchmark('copy', () => (calls++, list.toSorted((a, b) => a - b)), { teardown })
        benchmark('typed', () => (calls++, [...Float64Array.from(list).sort()]), { teardown })
      }, { sameResult: true, forks: 2 })`,
  })
  const { code, output } = await project.bench()
  const firsts = project.read('log').match(/first 0\.\d+ *$/gm)
  expect([code, firsts.length, new Set(firsts).size], output).toEqual([0, 4, 2])
})

test('a run that is stopped for most of the time, as under a quota, does not blame a steady body', async () => {
  const project = projectWith(vitest5, {
    'vitest.config.js': config(TO_JSON),
    'a_benchmark.js': `const text = JSON.stringify(Array.from({ length: 100 }, (_, id) => id)); benchmark('steady', () => JSON.parse(text))`,
  })
  const run = project.bench([], { detached: true })
  const signal = (name, ms) => new Promise((resolve) => setTimeout(resolve, ms, process.kill(-run.child.pid, name)))
  while (run.child.exitCode === null)
    await signal('SIGSTOP', 60)
      .then(() => signal('SIGCONT', 40))
      .catch(() => {})
  await run
  const score = named(project.json(), 'steady')
  expect([codesOf(score).includes('rare-cost'), score.cycles > 0]).toEqual([false, true])
})
