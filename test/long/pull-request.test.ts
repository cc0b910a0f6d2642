// A pull request in one step, and a saved run that is shown afterwards.
import { cpSync, existsSync } from 'node:fs'
import { describe, expect, test } from 'vitest'
import { standIn } from '../github.ts'
import {
  BRIEF,
  calling,
  commitAll,
  compare,
  config,
  git,
  hosts,
  projectWith,
  QUICK,
  quickConfig,
  statuses,
  vitest5,
  waiting,
} from '../helpers.ts'

const noteToken = (who) =>
  `process.getBuiltinModule('node:fs').appendFileSync(process.env.NOTES, '${who} ' + process.env.GITHUB_TOKEN + '\\n')`

describe.each(hosts)('$name', (host) => {
  test('compare finds its base, comments, and hands the token to no one', async () => {
    const github = await standIn()
    const project = projectWith(host, {
      'vitest.config.js': `${noteToken('config')}\n${config(`${QUICK}, warmUpDuration: 1`, 'test: { env: { ...process.env } }')}`,
      'work.js': waiting(1),
      'build.js': noteToken('build'),
      'benchmark/a_benchmark.js': `import { work } from '../work.js'; ${noteToken('load')}\n\nbenchmark('work', work)`,
    })
    commitAll(project)
    git(project, 'update-ref', 'refs/remotes/origin/release', 'HEAD')
    project.write({ 'work.js': waiting(8) })
    git(project, 'commit', '--all', '--message=Wait for longer')
    const [base, head] = git(project, 'rev-parse', 'HEAD~1', 'HEAD').split('\n')
    const env = {
      ...github.env,
      GITHUB_ACTIONS: 'true',
      GITHUB_BASE_REF: 'release',
      GITHUB_REF: 'refs/pull/7/merge',
      GITHUB_TOKEN: 'secret',
      GITHUB_STEP_SUMMARY: project.path('summary.out'),
      NOTES: project.path('notes.out'),
    }
    const flags = ['--reporter=histogram', '--reporter=github', `--build="${process.execPath}" build.js`]
    const { code, lastLine, output } = await compare(project, flags, { env })
    const headline = `1 slower (${base.slice(0, 7)} → ${head.slice(0, 7)})`
    expect([code, lastLine], output).toEqual([4, headline])
    expect(project.json().comparison).toMatchObject({
      base: { commit: base, subject: 'first' },
      head: { commit: head, subject: 'Wait for longer', modified: false },
    })
    expect(output).toContain('::error file=benchmark/a_benchmark.js,line=3,title=work::')
    expect([project.read('summary.out').split('\n')[0], github.comments[0].body.split('\n')[1]]).toEqual([
      `## ${headline}`,
      `## ${headline}`,
    ])
    expect(new Set(project.read('notes.out').trim().split('\n'))).toEqual(
      new Set(['config undefined', 'build undefined', 'load undefined']),
    )
  })

  test.each([['github'], ['table']])(
    'with the %s reporter, a failure is annotated once, where it threw',
    async (reporter) => {
      const project = projectWith(host, {
        'vitest.config.js': config(QUICK, `test: { reporters: ['default', 'github-actions'] }`),
        'a_benchmark.ts': `type Unused = 1\ninterface Gone {\n}\nbenchmark('b', () => {\nthrow new Error('broken')\n})`,
      })
      const { output } = await project.command(['report', `--reporter=${reporter}`], {
        env: { GITHUB_ACTIONS: 'true' },
      })
      const wanted = ['::error file=a_benchmark.ts,line=5,title=b::broken']
      // Vitest 4 has a list of reporters for benchmarks, to which it adds none.
      expect(output.match(/^::error.*/gm), output).toEqual(host.major === 4 && reporter === 'table' ? null : wanted)
    },
  )

  test('without the reporter, a build keeps the token; and hooks print once', async () => {
    const project = projectWith(host, {
      'vitest.config.js': config('warmUpDuration: 1, sampleSize: { outer: 6, inner: 1 }'),
      'build.js': noteToken('build'),
      'a_benchmark.js': `import { afterAll } from 'vitest'; afterAll(() => console.log('after all'))
        benchmark('b', () => [], { setup: () => console.log('set up'), teardown: () => console.log('torn down') })`,
    })
    commitAll(project)
    const env = { GITHUB_TOKEN: 'secret', NOTES: project.path('notes.out') }
    const { output } = await project.command(['report', `--build="${process.execPath}" build.js`], { env })
    expect(project.read('notes.out')).toBe('build secret\n')
    const printed = (text) => text.match(/after all|set up|torn down/g).sort()
    expect(printed(output)).toEqual(['after all', 'set up', 'torn down'])
    const compared = await compare(project, ['HEAD', '--fail-on=few-samples'])
    expect([compared.code, printed(compared.output)], compared.output).toEqual([4, printed(output)])
  })

  test('shards merge in a checkout with another path', async () => {
    const files = {
      'vitest.config.js': quickConfig(),
      'a_benchmark.js': calling('a', '', '1'),
      'b_benchmark.js': calling('b', '', '1'),
    }
    const [first, second] = [projectWith(host, files), projectWith(host, files)]
    await Promise.all(
      [first, second].map((project, index) =>
        project.command(['report', `--shard=${index + 1}/2`, '--merge-reports=blobs']),
      ),
    )
    cpSync(first.path('blobs'), second.path('blobs'), { recursive: true })
    const { code, output } = await second.command(['report', '--merge-reports=blobs'])
    expect([code, statuses(second.json())], output).toEqual([0, { a: 'completed', b: 'completed' }])
  })

  test('-t takes a name as it is printed, and HTML leaves out the rest', async () => {
    const project = projectWith(host, {
      'vitest.config.js': quickConfig(),
      'a_benchmark.js': `group('sort (c++)', () => { benchmark('f', () => 1); benchmark('other', () => 1) })`,
    })
    const { code, output } = await project.command([
      'report',
      '-t',
      'sort (c++): f',
      '--reporter=html:page.out',
      '--json=results.json',
    ])
    expect([code, statuses(project.json())], output).toEqual([
      0,
      { 'sort (c++) f': 'completed', 'sort (c++) other': 'skipped' },
    ])
    expect(project.read('page.out')).not.toMatch(/sort \(c\+\+\): other|[Ss]kipped/)
  })
})

test("compare takes the default branch or GitLab's merge base, and names the setting that mends a shallow clone", async () => {
  const project = projectWith(vitest5, {
    'vitest.config.js': BRIEF,
    'benchmark/a_benchmark.js': calling('a', '', '[]'),
  })
  commitAll(project)
  const first = git(project, 'rev-parse', 'HEAD').trim()
  git(project, 'commit', '--allow-empty', '--message=second')
  git(project, 'switch', '--create', 'feature')
  git(project, 'commit', '--allow-empty', '--message=third')
  const baseWith = async (env) =>
    (await compare(project, ['benchmark', '--changed'], { env })) && project.json().comparison.base.subject
  const gitlab = {
    GITLAB_CI: 'true',
    CI_MERGE_REQUEST_TARGET_BRANCH_NAME: 'absent',
    CI_MERGE_REQUEST_DIFF_BASE_SHA: first,
  }
  expect([await baseWith({}), await baseWith(gitlab)]).toEqual(['second', 'first'])
  git(project, 'clone', '--depth=1', `file://${project.root}`, 'tmp/clone')
  const refusal = async (env) => {
    const { code, stderr } = await project.command(['compare'], { cwd: 'tmp/clone', env })
    return [code, stderr.match(/`.*?`/g)]
  }
  expect([await refusal({ GITHUB_BASE_REF: 'main' }), await refusal(gitlab)]).toEqual([
    [64, ['`fetch-depth: 0`']],
    [64, ['`GIT_DEPTH: 0`']],
  ])
})

test('show gives a saved run to reporters, loads nothing of the project, and keeps the file', async () => {
  const project = projectWith(vitest5, { 'vitest.config.js': `throw new Error('loaded')` })
  cpSync('fixtures/results/format-1.json', project.path('saved.json'))
  const { code, stdout } = await project.command([
    'show',
    'saved.json',
    '--reporter=table',
    '--reporter=csv:scores.csv',
  ])
  expect([code, project.read('scores.csv').split('\r\n').length]).toEqual([0, 7])
  expect(stdout.trimEnd().split('\n').at(-1)).toBe('3 unsure, 1 failed, 1 error (against before.json)')
  project.write({ 'broken.json': project.read('saved.json').replace('"mean":', '"mean":"<b>","was":') })
  const refused = async (...args) => (await project.command(['show', ...args])).stderr
  expect([
    await refused('saved.json', '--reporter=html:saved.json'),
    await refused('broken.json', '--reporter=html:page.html'),
  ]).toEqual([
    expect.stringContaining('would overwrite saved.json'),
    expect.stringContaining('benchmark 1 has a broken "stats.mean"'),
  ])
  expect(existsSync(project.path('page.html'))).toBe(false)
})
