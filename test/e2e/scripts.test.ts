import { expect, test } from 'vitest'
import { config, hosts, named, notesOf, scriptProject, statuses } from '../helpers.ts'

const ONE_PROCESS = config('forks: 1, warmUpDuration: 1, sampleSize: { outer: 10, inner: 2 }')

test.each(hosts)('$name runs a script for each harness, and each saves true figures once', async (host) => {
  const project = scriptProject(host, {
    'vitest.config.js': ONE_PROCESS,
    'perf/tiny.ts': `import { appendFileSync } from 'node:fs'
      import { Bench } from 'tinybench'
      const size: number = Number(process.argv[2])
      appendFileSync('tiny.out', 'header\\n')
      for (const name of ['first', 'second']) {
        const bench = new Bench({ name, time: 100 }).add('parse ' + size, () => { JSON.parse('[1]') })
        await bench.run()
        appendFileSync('tiny.out', bench.tasks[0].result.latency.mean * 1e6 + '\\n')
      }
      console.log('tiny has ended')`,
    'perf/mitata.mjs': `import { bench, group, run } from 'mitata'
      import { appendFileSync } from 'node:fs'
      group('sort', () => bench('of $n', function* (state) { const list = Array(state.get('n')).fill(1); yield () => list.toSorted() }).args('n', [2]))
      run().then(({ benchmarks }) => appendFileSync('mitata.out', benchmarks[0].runs[0].stats.avg + '\\n'))`,
    'perf/old.cjs': `#!/usr/bin/env node
      const { Suite } = require('benchmark')
      sloppy = 1
      if (require.main === module) {
        const suite = new Suite().add('join', function () { [sloppy, 2].join() }).run()
        require('fs').appendFileSync('old.out', suite[0].stats.mean * 1e9 + '\\n')
      }`,
  })
  const files = ['perf/tiny.ts', 'perf/mitata.mjs', 'perf/old.cjs']
  const { code, output } = await project.command(['report', ...files, '--json=results.json', '--', '7'])
  expect(code, output).toBe(0)
  const results = project.json()
  expect(statuses(results)).toEqual({
    'sort of 2': 'completed',
    join: 'completed',
    'first parse 7': 'completed',
    'second parse 7': 'completed',
  })
  expect(results.benchmarks.map(({ forks }) => forks.length)).toEqual([1, 1, 1, 1])
  const saved = (file) => project.read(file).trim().split('\n').map(Number)
  const [sort, join, first, second] = results.benchmarks.map(({ stats }) => expect.closeTo(stats.mean, 1))
  expect(['mitata.out', 'old.out', 'tiny.out'].map(saved)).toEqual([[sort], [join], [Number.NaN, first, second]])
  expect(named(results, 'join').line).toBe(5)
  expect(output.match(/tiny has ended/g)).toHaveLength(1)
  expect(notesOf(results)).toEqual([expect.stringContaining('The option `time` of tinybench is not used.')])
})
