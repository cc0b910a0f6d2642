import { mkdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { afterEach, expect, test, vi } from 'vitest'
import { annotationsOf, folderInCheckout } from '../../src/reporters/github/annotations.ts'
import { publish } from '../../src/reporters/github/publish.ts'
import { BOT, standIn } from '../github.ts'
import { temporaryFolder } from '../helpers.ts'
import { times } from '../random.ts'
import { changed, comparisonOf, failed } from '../results.ts'

const MARKER = '<!-- vitest-benchmark-runner ///packages%2Fapp/ -->'

afterEach(() => {
  vi.unstubAllEnvs()
})

async function published(
  github,
  {
    ratio = 1.5,
    token = 'secret',
    event = { pull_request: { number: 7 } },
    count = 1,
    job = {},
    commentId = undefined,
  } = {},
) {
  const folder = temporaryFolder()
  const files = { GITHUB_EVENT_PATH: join(folder, 'event.json'), GITHUB_STEP_SUMMARY: join(folder, 'summary.md') }
  writeFileSync(files.GITHUB_EVENT_PATH, JSON.stringify(event))
  writeFileSync(files.GITHUB_STEP_SUMMARY, 'An earlier line\n')
  const outer = { GITHUB_WORKFLOW: '', GITHUB_JOB: '', GITHUB_RUN_ID: '', GITHUB_EVENT_NAME: undefined }
  const env = {
    ...outer,
    ...job,
    ...github.env,
    ...files,
    GITHUB_TOKEN: token,
    GH_TOKEN: '',
    GITHUB_REF: '',
    GITHUB_WORKSPACE: folder,
  }
  for (const [name, value] of Object.entries(env)) vi.stubEnv(name, value)
  delete process[Symbol.for('vitest-benchmark-runner.token')]
  const [commands, messages] = [[], []]
  const results = comparisonOf(times(count, (index) => changed(`parse${index || ''}`, ratio, { line: 4 })))
  await publish(results, {
    root: join(folder, 'packages/app'),
    commentId,
    commands: { write: (text) => commands.push(text) },
    messages: { write: (text) => messages.push(text) },
  })
  return { commands: commands.join(''), messages, summary: readFileSync(files.GITHUB_STEP_SUMMARY, 'utf8') }
}

test('adds to the summary, annotates the benchmark, and keeps one comment up to date', async () => {
  const github = await standIn()
  expect(await published(github)).toEqual({
    commands:
      '::error file=packages/app/benchmark/set_benchmark.ts,line=4,title=parse::parse: 1.50× as slow (1.47× to 1.53×), 100 ns → 150 ns\n',
    messages: [],
    summary: expect.stringMatching(/^An earlier line\n## 1 slower /),
  })
  await published(github, { ratio: 0.5 })
  expect(github.comments).toMatchObject([{ body: expect.stringContaining(`${MARKER}\n## 1 faster `) }])
  expect([new Set(github.requests.map(({ token }) => token)), process.env.GITHUB_TOKEN]).toEqual([
    new Set(['Bearer secret']),
    undefined,
  ])
})

test("finds its comment on a later page, and leaves alone a person's that has the marker", async () => {
  const person = { login: 'someone', type: 'User' }
  const comments = times(250, (index) => ({
    id: index + 1,
    user: index < 230 ? person : BOT,
    body: [3, 240].includes(index) ? MARKER : 'Hi',
  }))
  await published(await standIn({ comments }))
  expect([comments.length, comments.filter(({ body }) => body.includes('slower')).map(({ id }) => id)]).toEqual([
    250,
    [241],
  ])
})

test('a comment on 3,000 benchmarks fits, and ten are annotated', async () => {
  const github = await standIn()
  const { commands, messages } = await published(github, { count: 3000 })
  expect([messages, github.comments.length, commands.match(/^::error/gm).length]).toEqual([[], 1, 10])
})

test.each([
  ['a rate limit', () => [429, {}, { 'retry-after': '0' }]],
  ['a spent quota', () => [403, {}, { 'x-ratelimit-remaining': '0', 'x-ratelimit-reset': '0' }]],
  ['a write that is made, and answered with a fault', (request, answer) => answer(request) && [502, {}]],
])('%s is tried again, and gives one comment', async (_, refusal) => {
  let writes = 0
  const github = await standIn({
    intercept: (...given) => (given[0].method === 'POST' && writes++ === 0 ? refusal(...given) : undefined),
  })
  expect([(await published(github)).messages, github.comments.length]).toEqual([[], 1])
})

test.each([
  ['there is no token', { token: '' }, undefined, 0],
  ["A fork's token never may", {}, [403, { message: 'Resource not accessible by integration' }], 1],
  ['429, API rate limit exceeded', {}, [429, { message: 'API rate limit exceeded' }, { 'retry-after': '3600' }], 1],
  ['401, Bad credentials', {}, [401, { message: 'Bad credentials' }], 1],
  ['event belongs to none', { event: {} }, undefined, 0],
])('says once that %s, and still writes the summary', async (reason, options, refusal, requests) => {
  const github = await standIn({ intercept: () => refusal })
  expect(await published(github, options)).toMatchObject({
    messages: [expect.stringContaining(reason)],
    summary: expect.stringContaining('1 slower'),
  })
  expect(github.requests).toHaveLength(requests)
})

test.each([
  ['abc', 1],
  ['older', 0],
])("a second workflow finds a fork's pull request by its branch and commit (%s)", async (sha, comments) => {
  const github = await standIn({ pulls: [{ number: 7, head: { label: 'guest:fix/a', sha: 'abc' } }] })
  const run = {
    pull_requests: [{ number: 1, base: { repo: { id: 99 } } }],
    head_sha: sha,
    head_branch: 'fix/a',
    head_repository: { owner: { login: 'guest' } },
  }
  await published(github, { event: { repository: { id: 1 }, workflow_run: run } })
  expect(github.comments).toHaveLength(comments)
})

test('an annotation is on the line that gained, and no name becomes a command or a property', () => {
  const gains = [{ name: 'scan', old: 10, new: 60, place: { file: 'src/a,b.ts', line: 9 } }]
  const results = comparisonOf([
    changed('a,line=1::x\n::stop-commands::y', 1.5, {}, { gains }),
    changed('quick', 0.5),
    failed('b', '100%'),
  ])
  expect(annotationsOf(results, '')).toEqual([
    '::error file=src/a%2Cb.ts,line=9,title=a%2Cline=1%3A%3Ax\\n%3A%3Astop-commands%3A%3Ay::a,line=1::x\\n::stop-commands::y: ' +
      '1.50× as slow (1.47× to 1.53×), 100 ns → 150 ns%0Ascan went from 10.0 ns to 60.0 ns, at src/a,b.ts:9\n',
    '::error file=benchmark/set_benchmark.ts,line=9,title=b::100%25\n',
  ])
})

test('each workflow, job and id keeps a comment of its own', async () => {
  const github = await standIn()
  const jobs = [
    {},
    { job: { GITHUB_JOB: 'a' } },
    { job: { GITHUB_WORKFLOW: 'a' } },
    { commentId: 'a' },
    { commentId: 'a -->' },
  ]
  for (const ratio of [2, 0.5]) for (const job of jobs) await published(github, { ...job, ratio })
  expect(github.comments.map(({ body }) => body.includes('1 faster'))).toEqual(jobs.map(() => true))
})

test.each([
  ['by its id', { job: { GITHUB_RUN_ID: '9' } }],
  ['by its commit', { event: { pull_request: { number: 7, head: { sha: 'older' } } } }],
])('an older run is known %s, and leaves the comment alone', async (_, older) => {
  const intercept = ({ url }) => (url.endsWith('/pulls/7') ? [200, { head: { sha: 'newer' } }] : undefined)
  const github = await standIn({ intercept })
  await published(github, { job: { GITHUB_RUN_ID: '10' } })
  const { messages } = await published(github, { ...older, ratio: 1 })
  expect([messages, github.comments]).toMatchObject([
    [expect.stringContaining('older commit')],
    [{ body: expect.stringContaining('1 slower') }],
  ])
})

test.each([
  [{ number: 7, pull_request: {} }, 1],
  [{ number: 7 }, 0],
])('a run that a comment has started comments on a pull request, and not on an issue', async (issue, comments) => {
  const github = await standIn()
  await published(github, { event: { issue } })
  expect(github.comments).toHaveLength(comments)
})

test('paths start at the root of a checkout that lies below the workspace', () => {
  const workspace = temporaryFolder()
  for (const folder of ['code/.git', 'code/packages/app']) mkdirSync(join(workspace, folder), { recursive: true })
  vi.stubEnv('GITHUB_WORKSPACE', workspace)
  expect(folderInCheckout(join(workspace, 'code/packages/app'))).toBe('packages/app')
})
