import { afterEach, expect, test, vi } from 'vitest'
import { cleanEnvironment } from '../../scripts/project.js'
import { defaultBase } from '../../src/common/git/base.ts'
import { findCommit } from '../../src/common/git/git.ts'
import { commitAll, git, projectWith, vitest5 } from '../helpers.ts'

afterEach(() => {
  vi.unstubAllEnvs()
})

/** `trunk` has the commits first and moved. `feature` leaves it at first, and `merge` joins the two. */
function baseFor(checkedOut, envOf, eventOf = () => ({})) {
  const project = projectWith(vitest5, {})
  commitAll(project)
  const shas = { first: git(project, 'rev-parse', 'HEAD').trim() }
  const commit = (name, ...parents) => {
    const args = parents.flatMap((parent) => ['-p', shas[parent]])
    shas[name] = git(project, 'commit-tree', 'HEAD^{tree}', '-m', name, ...args).trim()
  }
  commit('moved', 'first')
  commit('feature', 'first')
  commit('merge', 'moved', 'feature')
  git(project, 'update-ref', 'refs/remotes/origin/trunk', shas.moved)
  git(project, 'checkout', '--detach', shas[checkedOut])
  git(project, 'branch', '--delete', '--force', 'main')
  project.write({ 'event.out': JSON.stringify({ repository: { default_branch: 'trunk' }, ...eventOf(shas) }) })
  const clean = cleanEnvironment()
  for (const name of Object.keys(process.env)) if (!(name in clean)) vi.stubEnv(name, undefined)
  const env = envOf(shas)
  if (env.GITHUB_EVENT_NAME) env.GITHUB_EVENT_PATH = project.path('event.out')
  for (const [name, value] of Object.entries(env)) vi.stubEnv(name, value)
  const { sha } = findCommit(project.root, defaultBase(project.root))
  return Object.keys(shas).find((name) => shas[name] === sha)
}

const onGithub = (name, checkedOut, eventOf) => baseFor(checkedOut, () => ({ GITHUB_EVENT_NAME: name }), eventOf)
const ZEROS = '0'.repeat(40)

test.each([
  ['pull_request', 'merge', () => ({ pull_request: { base: { ref: 'trunk' } } }), 'moved'],
  ['pull_request_review', 'feature', () => ({ pull_request: { base: { ref: 'trunk' } } }), 'first'],
  ['pull_request', 'moved', ({ first }) => ({ pull_request: { base: { ref: 'trunk', sha: first } } }), 'first'],
  ['merge_group', 'merge', ({ feature }) => ({ merge_group: { base_sha: feature } }), 'feature'],
  ['push', 'moved', ({ first }) => ({ ref: 'refs/heads/trunk', before: first }), 'first'],
  ['push', 'merge', ({ feature }) => ({ ref: 'refs/heads/feature', before: feature }), 'moved'],
  ['workflow_dispatch', 'feature', undefined, 'first'],
])("GitHub's %s at %s", (name, checkedOut, eventOf, base) => {
  expect(onGithub(name, checkedOut, eventOf)).toBe(base)
})

test.each([
  ['schedule', undefined],
  ['push', () => ({ ref: 'refs/heads/trunk', before: ZEROS })],
  ['pull_request_target', () => ({ pull_request: { base: { ref: 'trunk' } } })],
])("GitHub's %s is not compared with itself", (name, eventOf) => {
  expect(() => onGithub(name, 'moved', eventOf)).toThrow(`There is no base for this ${name} event.`)
})

const request = (type, more) => (shas) => ({
  CI_MERGE_REQUEST_EVENT_TYPE: type,
  CI_MERGE_REQUEST_TARGET_BRANCH_NAME: 'trunk',
  CI_MERGE_REQUEST_DIFF_BASE_SHA: shas.first,
  ...more?.(shas),
})

test.each([
  ['detached', 'feature', request('detached'), 'first'],
  ['merged_result', 'merge', request('merged_result'), 'moved'],
  [
    'merge_train',
    'merge',
    request('merge_train', ({ first }) => ({ CI_MERGE_REQUEST_TARGET_BRANCH_SHA: first })),
    'moved',
  ],
  ['push', 'moved', ({ first }) => ({ CI_COMMIT_BRANCH: 'trunk', CI_COMMIT_BEFORE_SHA: first }), 'first'],
  ['push to a branch', 'merge', () => ({ CI_COMMIT_BRANCH: 'feature', CI_COMMIT_BEFORE_SHA: ZEROS }), 'moved'],
])("GitLab's %s", (_, checkedOut, envOf, base) => {
  expect(baseFor(checkedOut, (shas) => ({ GITLAB_CI: 'true', CI_DEFAULT_BRANCH: 'trunk', ...envOf(shas) }))).toBe(base)
})
