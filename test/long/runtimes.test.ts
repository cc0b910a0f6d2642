// Other runtimes, and published versions.
import { chmodSync } from 'node:fs'
import { describe, expect, test } from 'vitest'
import { runtimes } from '../../scripts/project.js'
import {
  BRIEF,
  calling,
  codesOf,
  commitAll,
  compare,
  config,
  hosts,
  projectWith,
  QUICK,
  RECORD,
  TO_JSON,
  temporaryFolder,
  vitest4,
  vitest5,
  waiting,
} from '../helpers.ts'
import { registryWith } from '../registry.ts'

const ALL = [`--runtime=${runtimes.bun}`, `--runtime=${runtimes.deno}`, `--runtime=${vitest4.node}`]
const NODE = `Node ${Number.parseInt(process.versions.node, 10)}`
const WHERE = `(process.versions.bun ? 'Bun' : process.versions.deno ? 'Deno' : 'Node')`

describe.each(hosts)('$name', (host) => {
  test('each runtime measures the same files, and keeps its own results and failures', async () => {
    const project = projectWith(host, {
      'vitest.config.js': config(`${TO_JSON}, forks: 2, warmUpDuration: 5, sampleSize: { outer: 10, inner: 2 }`),
      'typed.ts': 'export enum Kind { One = 1 }',
      'a_benchmark.ts': `import { Kind } from './typed.ts'
        ${RECORD}
        benchmark('where', () => [Kind.One, calls++], { teardown: record('in ' + ${WHERE}) })
        benchmark('not on Deno', () => { if (${WHERE} === 'Deno') throw new Error('no'); return [1] })`,
      'b.bench.js': `import { bench } from 'vitest'; bench('theirs', () => { [1].join() })`,
    })
    const reporters = ['--reporter=table', '--reporter=bencher:bencher.json', '--json=results.json']
    const { code, stdout, output } = await project.command(['report', ...ALL, ...reporters])
    expect(
      project
        .read('log')
        .match(/(?<=^in )\w+/gm)
        .sort(),
      output,
    ).toEqual(['Bun', 'Bun', 'Deno', 'Deno', 'Node', 'Node'])
    const rows = project
      .json()
      .benchmarks.map(({ name, runtime, error }) => [name, runtime, error?.message ?? 'scored'])
    expect([code, rows]).toEqual([
      2,
      ['where', 'not on Deno', 'theirs'].flatMap((name) =>
        ['Bun 1', 'Deno 2', NODE].map((runtime) => [
          name,
          runtime,
          name === 'not on Deno' && runtime === 'Deno 2' ? 'no' : 'scored',
        ]),
      ),
    ])
    expect(project.json().benchmarks[0].environment.runtime).toMatch(/^Bun 1\.\d+/)
    expect(stdout).toMatch(/Bun 1 +Deno 2 +Node \d+\n[\s\S]*not on Deno\s+[\d.]+ .s .* failed +[\d.]+ .s/)
    expect(Object.keys(project.json('bencher.json')).slice(0, 2)).toEqual([
      'a_benchmark.ts › [Bun 1] where',
      'a_benchmark.ts › [Deno 2] where',
    ])
  })
})

test('on Bun, deleted work is flagged and an endless loop is stopped', async () => {
  const project = projectWith(vitest5, {
    'benchmark/a_benchmark.js': `benchmark('deleted', () => { const unused = { x: 1 } }); let n = 0; benchmark('kept', () => ({ a: n++ & 7 }))
      benchmark('endless', () => { for (;;); }, { timeout: 100 })`,
  })
  await project.command(['report', ALL[0], '--forks=1', '--json=results.json'])
  const outcomes = project
    .json()
    .benchmarks.map((result) => result.error?.message ?? codesOf(result).includes('optimized-away'))
  expect(outcomes).toEqual([true, false, expect.stringContaining('timed out')])
})

test.each([
  [[ALL[0], '--memory'], 'Bun cannot do --memory'],
  [[ALL[1], '--count'], 'Deno cannot do --count'],
  [[ALL[0], '--forks=0'], 'needs fresh processes'],
  [[ALL[0], ALL[0]], 'could not be told apart'],
  [['--runtime=git'], '"git" is not a Node, Bun or Deno'],
])('what a runtime cannot do is refused by name (%#)', async (flags, message) => {
  const project = projectWith(vitest4, { 'benchmark/a_benchmark.js': `benchmark('b', () => [1])` })
  expect(await project.command(['report', ...flags])).toMatchObject({
    code: 64,
    stderr: expect.stringContaining(message),
  })
})

test('compare takes a runtime as its base, outside git too, and a git ref within a runtime', async () => {
  const project = projectWith(vitest5, {
    'vitest.config.js': BRIEF,
    'work.js': waiting(`${WHERE} === 'Deno' ? 1 : 8`),
    'benchmark/a_benchmark.js': calling('work', `import { work } from '../work.js'`),
  })
  const againstDeno = await compare(project, [`runtime:${runtimes.deno}`])
  expect([againstDeno.code, againstDeno.verdicts], againstDeno.output).toEqual([4, { work: 'slower' }])
  commitAll(project)
  project.write({ 'work.js': waiting(`${WHERE} === 'Bun' ? 1 : 8`) })
  expect((await compare(project, ['main', ALL[0], '--forks=1'])).verdicts).toEqual({ work: 'faster' })
})

const manifest = (name, version) => JSON.stringify({ name, version, type: 'module', main: 'index.js' })

/** Gives the environment that leads npm to a registry with version 1.0.0 of these packages. */
async function registry(...names) {
  const packages = names.map((name) => ({ ...JSON.parse(manifest(name, '1.0.0')), files: { 'index.js': waiting(1) } }))
  const env = { npm_config_registry: await registryWith(packages), npm_config_cache: temporaryFolder() }
  return { env: { ...env, npm_config_noproxy: '127.0.0.1', npm_config_update_notifier: 'false' } }
}

test('compare takes a published version of a dependency or of the project itself', async () => {
  const project = projectWith(vitest5, {
    'vitest.config.js': config(
      `${QUICK}, warmUpDuration: 1`,
      `resolve: { alias: { own: import.meta.dirname + '/index.js' } }`,
    ),
    'index.js': waiting(8),
    'node_modules/dependency/package.json': manifest('dependency', '2.0.0'),
    'node_modules/dependency/index.js': waiting(8),
    'benchmark/a_benchmark.js': calling('dependency', `import { work } from 'dependency'`),
    'benchmark/b_benchmark.js': calling('own', `import { work } from 'own'`),
  })
  commitAll(project)
  const options = await registry('dependency', 'own', 'unused')
  for (const name of ['dependency', 'own']) {
    const { code, verdicts, output } = await compare(project, [`npm:${name}@latest`], options)
    expect([code, verdicts], output).toEqual([4, { [name]: 'slower' }])
  }
  expect(project.read('node_modules/dependency/index.js')).toBe(waiting(8))
  expect(await compare(project, ['npm:unused@1.0.0'], options)).toMatchObject({
    code: 3,
    output: expect.stringContaining('No benchmark loads unused by its name'),
  })
  const unknown = await project.command(['compare', 'npm:dependency@9.9.9', '--allow-uncompared'], options)
  expect([unknown.code, unknown.output.includes('95%')], unknown.output).toEqual([64, false])
  expect(await project.command(['compare', 'npm:a@1;rm'])).toMatchObject({
    code: 64,
    stderr: expect.stringContaining('must be a package'),
  })
})

test('each runtime loads its own build of a package, and a module of its own has a remedy', async () => {
  const builds = { bun: './bun.js', deno: './deno.js', default: './node.js' }
  const project = projectWith(vitest5, {
    'vitest.config.js': config(`${TO_JSON}, forks: 1, warmUpDuration: 1, sampleSize: { outer: 10, inner: 2 }`),
    'node_modules/dual/package.json': JSON.stringify({
      type: 'module',
      exports: { './server': builds, './server.node': './node.js' },
    }),
    ...Object.fromEntries(
      ['Bun', 'Deno', 'Node'].map((name) => [
        `node_modules/dual/${name.toLowerCase()}.js`,
        `export const build = '${name}'`,
      ]),
    ),
    'benchmark/a_benchmark.js': `import { build } from 'dual/server'
      benchmark('own', () => { if (build !== ${WHERE}) throw new Error(build) })`,
    'benchmark/b_benchmark.js': `import { build } from 'dual/server.node'
      benchmark('named', () => { if (build !== 'Node') throw new Error(build) })`,
    'benchmark/c_benchmark.js': `import { Database } from 'bun:sqlite'; benchmark('static', () => Database)`,
    'benchmark/d_benchmark.js': `let sqlite
      benchmark('dynamic', () => sqlite?.Database, { async setup() { if (process.versions.bun) sqlite = await import('bun:sqlite') } })`,
  })
  const { output } = await project.command(['report', ...ALL])
  const { benchmarks, errors } = project.json()
  expect(
    benchmarks.map(({ status }) => status),
    output,
  ).toEqual(Array(9).fill('completed'))
  expect(errors.map(({ message }) => message)).toEqual([expect.stringContaining("await import('bun:sqlite')")])
})

test('a runtime that is too old is refused, with the least version', async () => {
  const project = projectWith(vitest4, {
    'benchmark/a_benchmark.js': `benchmark('a', () => 1)`,
    old: `#!/bin/sh\necho '{"versions":{"deno":"2.2.12"},"path":"old"}'`,
  })
  chmodSync(project.path('old'), 0o755)
  const { code, stderr } = await project.command(['report', '--runtime=./old'])
  expect([code, stderr]).toEqual([64, expect.stringContaining('is Deno 2.2.12, and the oldest that works is 2.4')])
})
