import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { afterEach, expect, test, vi } from 'vitest'
import { annotationsOf } from '../../src/reporters/github/annotations.ts'
import { publish } from '../../src/reporters/github/publish.ts'
import { BOT, standIn } from '../github.ts'
import { temporaryFolder } from '../helpers.ts'
import { times } from '../random.ts'
import { changed, comparisonOf, failed } from '../results.ts'

const MARKER = '<!-- vitest-benchmark-runner -->'

afterEach(() => {
  vi.unstubAllEnvs()
})

async function published(
  github,
  { ratio = 1.5, token = 'secret', event = { pull_request: { number: 7 } }, count = 1 } = {},
) {
  const folder = temporaryFolder()
  const files = { GITHUB_EVENT_PATH: join(folder, 'event.json'), GITHUB_STEP_SUMMARY: join(folder, 'summary.md') }
  writeFileSync(files.GITHUB_EVENT_PATH, JSON.stringify(event))
  writeFileSync(files.GITHUB_STEP_SUMMARY, 'An earlier line\n')
  const env = { ...github.env, ...files, GITHUB_TOKEN: token, GH_TOKEN: '', GITHUB_REF: '', GITHUB_WORKSPACE: folder }
  for (const [name, value] of Object.entries(env)) vi.stubEnv(name, value)
  delete process[Symbol.for('vitest-benchmark-runner.token')]
  const [commands, messages] = [[], []]
  const results = comparisonOf(times(count, (index) => changed(`parse${index || ''}`, ratio, { line: 4 })))
  await publish(results, {
    root: join(folder, 'packages/app'),
    commands: { write: (text) => commands.push(text) },
    messages: { write: (text) => messages.push(text) },
  })
  return { commands: commands.join(''), messages, summary: readFileSync(files.GITHUB_STEP_SUMMARY, 'utf8') }
}

test('adds to the summary, annotates the benchmark, and keeps one comment up to date', async () => {
  const github = await standIn()
  expect(await published(github)).toEqual({
    commands:
      '::error file=packages/app/benchmark/set_benchmark.ts,line=4,title=parse::parse: 50%25 slower (47%25 to 53%25), 100 ns → 150 ns\n',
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
  ['not for the latest commit of one', { event: {} }, undefined, 0],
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
      '50%25 slower (47%25 to 53%25), 100 ns → 150 ns%0Ascan went from 10.0 ns to 60.0 ns, at src/a,b.ts:9\n',
    '::error file=benchmark/set_benchmark.ts,title=b::100%25\n',
  ])
})
