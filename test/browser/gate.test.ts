import { expect, onTestFinished, test, vi } from 'vitest'
import { codesOf, commitAll, compare, git, named, projectWith, vitest4, vitest5 } from '../helpers.ts'
import { BRIEF, inBrowser, PACKAGES, spinning, WORK } from './chromium.ts'

test("a remembered answer is no win, and a file that needs Vitest's page is not compared", async () => {
  const sum = 'let sum = 0; for (let i = 0; i < 1e5; i++) sum = (Math.imul(sum, 31) + i) | 0'
  const project = projectWith(
    vitest5,
    {
      'vitest.config.js': inBrowser(),
      'work.js': `export function work() { ${sum}; return sum }`,
      'benchmark/a_benchmark.js': WORK,
      'benchmark/b_benchmark.js': `import { beforeAll } from 'vitest'; beforeAll(() => {}); benchmark('hooked', () => [1])`,
    },
    PACKAGES,
  )
  commitAll(project)
  project.write({
    'work.js': `let last; export function work() { if (last) return last; ${sum}; return (last = sum) }`,
  })
  const { code, verdicts, output } = await compare(project, ['main'])
  expect([code, verdicts], output).toEqual([3, { work: 'faster', hooked: 'not compared' }])
  expect(codesOf(named(project.json(), 'work'))).toContain('cached-result')
  expect(project.json().comparison.uncompared[0].reason).toContain("It needs Vitest's own page. Its hooks")
}, 300_000)

test('history names the commit', async () => {
  const files = { 'vitest.config.js': BRIEF, 'work.js': spinning(0.2), 'benchmark/a_benchmark.js': WORK }
  const project = projectWith(vitest4, files, PACKAGES)
  commitAll(project)
  const commit = (changed) => {
    project.write(changed)
    git(project, 'add', '--all')
    git(project, 'commit', '--message=more')
    return git(project, 'rev-parse', 'HEAD').trim()
  }
  const slow = commit({ 'work.js': spinning(1) })
  commit({ 'README.md': '1' })
  const { code, output } = await project.command(['history', 'HEAD~2..HEAD', '--threshold=100', '--json=results.json'])
  const { steps } = project.json().history.benchmarks[0]
  expect([code, steps.map(({ commit, verdict }) => [commit, verdict])], output).toEqual([0, [[slow, 'slower']]])
}, 300_000)

test('a watch compares each save', async () => {
  const files = { 'vitest.config.js': BRIEF, 'work.js': spinning(1), 'benchmark/a_benchmark.js': WORK }
  const project = projectWith(vitest5, files, PACKAGES)
  commitAll(project)
  const run = project.command(['compare', 'main', '--watch', '--threshold=50', '--json=results.json'])
  onTestFinished(async () => {
    run.child.kill('SIGTERM')
    await run
  })
  const reports = (count) =>
    vi.waitFor(() => expect(run.output().match(/Watching for saves/g), run.output()).toHaveLength(count), 120_000)
  await reports(1)
  expect(project.json().comparison.unchangedBenchmarks).toHaveLength(1)
  project.write({ 'work.js': spinning(0.2) })
  await reports(2)
  expect(named(project.json(), 'work').change.verdict).toBe('faster')
}, 300_000)
