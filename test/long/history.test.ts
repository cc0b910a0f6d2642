import { existsSync, readdirSync } from 'node:fs'
import { describe, expect, test, vi } from 'vitest'
import { BRIEF, calling, commitAll, git, hosts, projectWith, vitest4, vitest5, waiting } from '../helpers.ts'

/** A repository whose first commit is tagged `start`. Each change is a subject and its files. Gives the commits by subject. */
function withHistory(host, changes, files = {}) {
  const project = projectWith(host, {
    'vitest.config.js': BRIEF,
    'work.js': waiting(2),
    'benchmark/a_benchmark.js': calling('work', `import { work } from '../work.js'`),
    ...files,
  })
  commitAll(project, 'dist')
  git(project, 'tag', 'start')
  const subjects = { [git(project, 'rev-parse', 'HEAD').trim()]: 'first' }
  for (const [subject, changed] of Object.entries(changes)) {
    project.write(changed)
    git(project, 'add', '--all')
    git(project, 'commit', `--message=${subject}`)
    subjects[git(project, 'rev-parse', 'HEAD').trim()] = subject
  }
  const found = () => {
    const [{ points, steps, skipped }] = project.json().history.benchmarks
    return {
      points: points.map(({ commit }) => subjects[commit]),
      steps: steps.map(({ commit, verdict, hidden = [] }) => [
        verdict,
        ...[...hidden, commit].map((sha) => subjects[sha]),
      ]),
      skipped: skipped.map(({ commit }) => subjects[commit]),
    }
  }
  const history = (...args) =>
    project.command(['history', 'start..HEAD', '--threshold=100', '--json=results.json', ...args])
  return { project, found, history }
}

describe.each(hosts)('$name', (host) => {
  test('names the commit of each step, steps round a broken one, and measures no commit that changes nothing', async () => {
    const { project, found, history } = withHistory(host, {
      docs: { 'README.md': '1' },
      '<b>slow</b> $(x)': { 'work.js': waiting(16) },
      'more docs': { 'README.md': '2' },
      broken: { 'work.js': 'export const work = (' },
      mended: { 'work.js': `${waiting(2)} + 1` },
      last: { 'README.md': '3' },
    })
    const { code, stdout, output } = await history()
    expect([code, found()], output).toEqual([
      0,
      {
        points: ['first', '<b>slow</b> $(x)', 'mended', 'last'],
        steps: [
          ['slower', '<b>slow</b> $(x)'],
          ['faster', 'broken', 'mended'],
        ],
        skipped: ['broken'],
      },
    ])
    expect(stdout).toMatch(/\n +\w{8} <b>slow<\/b> \$\(x\)\n +[\d.]+× as slow /)
    expect([git(project, 'status', '--porcelain'), readdirSync(project.path('.git/benchmark-runner/history'))]).toEqual(
      ['', []],
    )
  })
})

test('after Ctrl-C it reports what it has, and a rerun goes on from there', async () => {
  const logging = (name, ms) => ({
    'work.js': `process.getBuiltinModule('node:fs').appendFileSync(process.env.LOG, '${name} '); ${waiting(ms)}`,
  })
  const { project, found } = withHistory(vitest5, {
    one: logging('one', 2),
    two: logging('two', 2),
    three: { 'work.js': waiting(2.01) },
  })
  const start = (log) =>
    project.command(['history', 'start..HEAD', '--threshold=100', '--json=results.json'], {
      env: { LOG: project.path(log) },
    })
  const run = start('first.out')
  await vi.waitUntil(() => existsSync(project.path('first.out')) && project.read('first.out').includes('two'), {
    timeout: 60_000,
  })
  run.child.kill('SIGINT')
  expect([(await run).code, found().points, project.json().history.benchmarks[0].unfinished]).toEqual([
    130,
    ['first', 'one'],
    true,
  ])
  await start('second.out')
  expect([found().points, project.read('second.out').includes('one')]).toEqual([
    ['first', 'one', 'two', 'three'],
    false,
  ])
})

test('--tags, --build and shards work together', async () => {
  const { project, found, history } = withHistory(
    vitest5,
    { untagged: { 'work.js': waiting(16) }, release: { 'README.md': '' } },
    { 'benchmark/a_benchmark.js': calling('work', `import { work } from '../dist/work.js'`) },
  )
  git(project, 'tag', '--annotate', 'v2', '--message=v2')
  const flags = ['--tags', '--build=mkdir -p dist && cp work.js dist', '--merge-reports=tmp/blobs']
  await history(...flags, '--shard=1/1')
  const { code, stdout } = await history(...flags)
  expect([code, found()]).toEqual([0, { points: ['first', 'release'], steps: [['slower', 'release']], skipped: [] }])
  expect(stdout).toMatch(/2 tags[\s\S]* v2 \w{8} release\n/)
})

test('a bad or empty range, or a shallow clone, is an error before any measuring', async () => {
  const { project } = withHistory(vitest4, { second: { 'README.md': '' } })
  git(project, 'clone', '--depth=1', `file://${project.root}`, 'tmp/clone')
  for (const [args, message, cwd = '.'] of [
    [['main'], 'needs a range'],
    [['start...main'], 'needs a range'],
    [['nonsense..main'], '"nonsense" is neither'],
    [['main..start'], 'has no commit'],
    [['start..main', '--tags'], 'fewer than two tags'],
    [['start..main', '--points=1'], '--points must be'],
    [['HEAD..HEAD'], 'shallow clone', 'tmp/clone'],
  ])
    expect(await project.command(['history', ...args], { cwd })).toMatchObject({
      code: 64,
      stdout: '',
      stderr: expect.stringContaining(message),
    })
})

test('names the commit that made the body time out, though it still does', async () => {
  const { project } = withHistory(
    vitest5,
    { one: { 'work.js': waiting(2.01) }, stalls: { 'work.js': waiting(60_000) }, after: { 'README.md': '' } },
    { 'benchmark/a_benchmark.js': `import { work } from '../work.js'; benchmark('work', work, { timeout: 1500 })` },
  )
  const { code, stdout } = await project.command(['history', 'start..HEAD', '--threshold=100', '--json=results.json'])
  expect([code, project.json().history.benchmarks[0].breaks], stdout).toEqual([
    2,
    [
      {
        commit: git(project, 'rev-parse', 'HEAD~').trim(),
        before: git(project, 'rev-parse', 'HEAD~2').trim(),
        reason: expect.stringMatching(/timed out/),
      },
    ],
  ])
  expect(stdout).toMatch(/begins to fail at \w{8} stalls\n[\s\S]*1 step in 1 benchmark: .*1 where it begins to fail/)
})

test('where the oldest commit fails only when it is timed, no later commit is blamed', async () => {
  // Only a trial run, which is the first process to load a commit, gets through.
  const failsLater = `import * as fs from 'node:fs'
    const isLater = fs.existsSync('loaded')
    export const work = () => { if (isLater) throw new Error('worn out'); fs.writeFileSync('loaded', '') }`
  const { project, history } = withHistory(
    vitest5,
    { mended: { 'work.js': waiting(2) }, last: { 'work.js': waiting(2.01) } },
    { 'work.js': failsLater },
  )
  const { code, output } = await history()
  const oldest = git(project, 'rev-parse', '--short=8', 'start').trim()
  expect([code, output]).toEqual([2, expect.stringContaining(`measured against ${oldest}, which fails: worn out`)])
  expect(output).not.toContain('begins to fail')
})
