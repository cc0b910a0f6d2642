// Each command that measures, with no config and no option. `test/long` has their many cases.
import { expect, onTestFinished, test, vi } from 'vitest'
import { commitAll, compare, git, named, projectWith, vitest5, waiting } from '../helpers.ts'

/** A library whose last commit has made `slowed` eight times as slow. */
function library(names = ['slowed']) {
  const project = projectWith(vitest5, {
    'kept.js': waiting(2),
    'slowed.js': waiting(2),
    'benchmark/a_benchmark.js': names
      .map((name) => `import { work as ${name} } from '../${name}.js'; benchmark('${name}', ${name})`)
      .join('\n'),
  })
  commitAll(project)
  git(project, 'switch', '--create', 'feature')
  project.write({ 'slowed.js': waiting(16) })
  git(project, 'commit', '--all', '--message=Wait for longer')
  return project
}

test('report scores in three processes, and show gives the same table again', async () => {
  const project = library()
  const report = await project.command(['report', '--reporter=csv', '--json=results.json'])
  const { stats, forks } = named(project.json(), 'slowed')
  expect([report.code, stats.min > 15e6, forks.length], report.output).toEqual([0, true, 3])
  expect((await project.command(['show', 'results.json', '--reporter=csv'])).stdout).toBe(report.stdout)
})

test('compare finds its base, and tells slower code from the same', async () => {
  const { code, verdicts, output } = await compare(library(['kept', 'slowed']), [], { isBrief: false })
  expect([code, verdicts], output).toEqual([4, { kept: 'same', slowed: 'slower' }])
})

test('compare --watch follows a save', async () => {
  const project = library()
  const run = project.command(['compare', 'HEAD', '--watch'])
  onTestFinished(() => run.child.kill('SIGTERM') && run)
  const until = (pattern) => vi.waitFor(() => expect(run.output()).toMatch(pattern), { timeout: 90_000 })
  await until(/1 unchanged[\s\S]*Watching/)
  project.write({ 'slowed.js': waiting(2) })
  await until(/slowed: [\d.]+× as fast/)
})

test('history names the commit', async () => {
  const project = library()
  const { code, output } = await project.command(['history', 'main..feature', '--json=results.json'])
  expect([code, project.json().history.benchmarks[0].steps], output).toMatchObject([
    0,
    [{ commit: git(project, 'rev-parse', 'HEAD').trim(), verdict: 'slower' }],
  ])
})

test('profile charges the time to the function that spent it', async () => {
  const project = library()
  project.write({ 'slowed.js': 'export const work = () => JSON.stringify(Array.from({ length: 1000 }, Math.sin))' })
  const { code, output } = await project.command(['profile', '--json=results.json'])
  expect([code, named(project.json(), 'slowed').profile.own[0]], output).toMatchObject([
    0,
    { name: 'work', place: { file: 'slowed.js', line: 1 }, share: expect.toSatisfy((share) => share > 0.5) },
  ])
})
