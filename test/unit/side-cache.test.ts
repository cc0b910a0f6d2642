import { spawnSync } from 'node:child_process'
import {
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  symlinkSync,
  utimesSync,
  writeFileSync,
} from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { OWNER } from '../../src/common/files/owner.ts'
import { changesBetween, SideCache, treeOf } from '../../src/compare/sides/cache.ts'
import { SideMaker } from '../../src/compare/sides/side-maker.ts'
import { commitAll, git, projectWith, temporaryFolder, vitest4 } from '../helpers.ts'

const keyOf = (letter) => letter.repeat(16)

function setUp(mostBytes?) {
  const folder = temporaryFolder()
  const cache = new SideCache(folder, mostBytes)
  const store = (letter, text) => {
    const side = { scratch: temporaryFolder(), label: 'base0' }
    const files = join(side.scratch, 'base0/app')
    mkdirSync(files, { recursive: true })
    for (const name of ['source', 'stale']) writeFileSync(join(files, name), '')
    const before = treeOf(side)
    writeFileSync(join(files, 'output'), text)
    symlinkSync('output', join(files, 'link'))
    rmSync(join(files, 'stale'))
    cache.store(keyOf(letter), { ...changesBetween(before, treeOf(side)), blocked: [] })
  }
  const textIn = (letter) => {
    const output = cache.read(keyOf(letter))?.written.get('/app/output')
    return output && readFileSync(output.source, 'utf8')
  }
  return { folder, cache, store, textIn }
}

test('an entry holds what a step has written and removed, and nothing else', () => {
  const { cache, store } = setUp()
  store('a', 'built')
  const { written, removed } = cache.read(keyOf('a'))
  expect([[...written.keys()], written.get('/app/link').target, removed]).toEqual([
    ['/', '/app', '/app/link', '/app/output'],
    '/app/output',
    ['/app/stale'],
  ])
})

test.each(['files/app/output', 'index.json'])('an entry that has lost %s is not used, and is replaced', (file) => {
  const { folder, store, textIn } = setUp()
  store('a', 'first')
  rmSync(join(folder, keyOf('a'), file))
  expect(textIn('a')).toBeUndefined()
  store('a', 'second')
  expect(textIn('a')).toBe('second')
})

test('the entries that have gone unused longest make room, and one beyond the limit is not kept', () => {
  const { folder, store, textIn } = setUp(250)
  for (const letter of 'ab') store(letter, letter.repeat(100))
  for (const name of readdirSync(folder)) utimesSync(join(folder, name), 1, 1)
  textIn('a')
  store('c', 'c'.repeat(100))
  store('d', 'd'.repeat(300))
  expect([...'abcd'].map((letter) => !!textIn(letter))).toEqual([true, false, true, false])
})

test("what a dead run left is removed, and a living run's draft and other files stay", () => {
  const { folder, store } = setUp()
  const dead = OWNER.replace(/\d+$/, spawnSync('true').pid)
  const names = [`${keyOf('0')}.${dead}`, `${keyOf('1')}.${OWNER}`, 'notes']
  for (const name of names) mkdirSync(join(folder, name))
  store('a', '')
  expect(names.map((name) => existsSync(join(folder, name)))).toEqual([false, true, true])
})

test('a build is taken from the cache only for the same files, commit, packages, command and variables', async () => {
  const project = projectWith(vitest4, { source: 'a', 'node_modules/tool/index.js': '1' })
  for (const name of ['vite', 'vitest', 'vitest-benchmark-runner']) rmSync(project.path(`node_modules/${name}`))
  commitAll(project)
  const scratch = temporaryFolder()
  const isCached = async ({ command = 'cp source output', env = {} } = {}) => {
    const said = []
    const builds = [{ command, cwd: '.' }]
    const settings = {
      time: 2000,
      cwd: '.',
      env: { PATH: process.env.PATH, ...env },
      builds,
      copies: [],
      benchmarkFiles: [],
      tools: {},
    }
    const maker = new SideMaker(project.root, settings, (text) => said.push(text))
    const side = maker.begin({
      name: 'the head',
      repository: project.root,
      fromWorkingTree: {},
      scratch,
      label: 'tree0',
    })
    await maker.make(side)
    expect(readFileSync(join(side.folder, 'output'), 'utf8')).toBe(project.read('source'))
    return said[0].endsWith('from the cache')
  }
  const after = (change) => {
    change()
    return isCached()
  }
  expect([
    await isCached({ env: { SHLVL: '1' } }),
    await isCached({ env: { SHLVL: '2' } }),
    await isCached({ env: { MINIFY: '1' } }),
    await isCached({ command: 'cat source > output' }),
    await after(() => project.write({ source: 'b' })),
    await after(() => spawnSync('chmod', ['+x', project.path('source')])),
    await after(() => git(project, 'commit', '--allow-empty', '--message=second')),
    await after(() => project.write({ 'node_modules/tool/index.js': '2' })),
    await isCached(),
  ]).toEqual([false, true, false, false, false, false, false, false, true])
})
