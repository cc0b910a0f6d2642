import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { hosts, named, projectWith, quickConfig, statuses } from '../helpers.ts'

const PACKAGES = {
  'packages/a/package.json': '{ "name": "alpha" }',
  'packages/a/a_benchmark.ts': '\n/** @benchmark */\nfunction inA() { return [1] }',
  'packages/a/a.test.ts': `import { test } from 'vitest'; test('ordinary', () => {})`,
  'packages/b (old)/package.json': '{ "name": "beta", "type": "module" }',
  'packages/b (old)/vitest.config.js': 'export default {}',
  'packages/b (old)/b_benchmark.ts': `benchmark('inB', () => [1])`,
  'top_benchmark.ts': `benchmark('atTop', () => [1])`,
}

const rows = (project) => project.json().benchmarks.map(({ project, file, status }) => [project, file, status])

describe.each(hosts)('$name', (host) => {
  test("from the root config, each file runs once under its project's name", async () => {
    const inline = (name) => `{ extends: true, test: { name: '${name}', include: ['none'] } }`
    const project = projectWith(host, {
      ...PACKAGES,
      'vitest.config.js': quickConfig('', `test: { projects: [${inline('one')}, ${inline('two')}, 'packages/*'] }`),
    })
    const { code, output } = await project.bench()
    expect(code, output).toBe(0)
    expect(rows(project)).toEqual([
      ['alpha', 'packages/a/a_benchmark.ts', 'completed'],
      ['beta', 'packages/b (old)/b_benchmark.ts', 'completed'],
      ['one', 'top_benchmark.ts', 'completed'],
    ])
    expect(output.match(/Completed benchmarks.*/g)).toEqual(['Completed benchmarks: 3'])
  })

  test('from the root config, --project, the command and plain tests work', async () => {
    const project = projectWith(host, {
      ...PACKAGES,
      'vitest.config.js': quickConfig('', `test: { projects: ['packages/*'] }`),
    })
    // Vitest 5 calls the project "beta (bench)" here.
    await project.bench(['--project=beta*'])
    expect(statuses(project.json())).toEqual({ inB: 'completed' })
    for (const [filter, name] of [
      ['alpha', 'inA'],
      ['!alpha', 'inB'],
    ]) {
      await project.command(['report', '.', `--project=${filter}`])
      expect(statuses(project.json())).toEqual({ [name]: 'completed' })
    }
    await project.command(['report', '.'], { cwd: 'packages/a' })
    expect(rows(project)).toEqual([['alpha', 'packages/a/a_benchmark.ts', 'completed']])
    expect((await project.vitest(['run'], { env: { NO_COLOR: '1' } })).stdout).toMatch(/Test Files +1 passed \(1\)/)
  })

  test("from a project's config, only that project's files run", async () => {
    const project = projectWith(host, {
      ...PACKAGES,
      'vitest.config.js': `export default { test: { projects: ['packages/*'] } }`,
      'packages/b (old)/vitest.config.js': quickConfig(),
    })
    expect((await project.bench()).code).toBe(0)
    expect(rows(project)).toEqual([['beta', 'packages/b (old)/b_benchmark.ts', 'completed']])
  })

  test('watch mode reruns the affected file on the new code, and keeps the report whole', async () => {
    const project = projectWith(host, {
      'vitest.config.js': quickConfig(),
      'deep.ts': `export const version = 'first'`,
      'work.ts': `export { version } from './deep.ts'`,
      'a_benchmark.ts': `import { version } from './work.ts'; benchmark('a', () => [1], { setup: () => console.log(version, 'version') })`,
      'b_benchmark.ts': `benchmark('b', () => [1])`,
    })
    const run = project.vitest(['bench', '--watch'])
    onTestFinished(() => run.child.kill() && run)
    const runs = (count) =>
      vi.waitUntil(() => run.output().match(/Waiting for file changes/g)?.length >= count, { timeout: 60_000 })
    await runs(1)
    const first = project.json()
    project.write({ 'deep.ts': `export const version = 'second'` })
    await runs(2)

    const rerun = run.output().split('Waiting for file changes')[1]
    expect(rerun).toMatch(/── Run 2, [\s\S]*second version[\s\S]*% since the last run[\s\S]*Completed benchmarks: 1/)
    expect(named(project.json(), 'b')).toEqual(named(first, 'b'))
    expect(named(project.json(), 'a').samples).not.toEqual(named(first, 'a').samples)
  })
})
