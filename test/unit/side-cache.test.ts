import { spawnSync } from 'node:child_process'
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, utimesSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { OWNER } from '../../src/files/owner.ts'
import { borrow } from '../../src/sides/borrow.ts'
import { SideCache } from '../../src/sides/cache.ts'
import { temporaryFolder } from '../helpers.ts'

function setUp(mostBytes?) {
  const [scratch, folder] = [temporaryFolder(), temporaryFolder()]
  const files = join(scratch, 'base0/app')
  /** A side that has just been checked out. `build` stores it with its output; `restored` gives that back, if the cache has it. */
  const sideWith = (source, { env = {}, inputs = '', commit = 'first', mode = 0o644 } = {}) => {
    rmSync(files, { recursive: true, force: true })
    mkdirSync(join(files, '.git'), { recursive: true })
    writeFileSync(join(files, '.git/HEAD'), commit)
    writeFileSync(join(files, 'source'), source, { mode })
    const side = {
      scratch,
      label: 'base0',
      folder: files,
      env,
      repository: '/app',
      time: 10_000,
      blocked: [],
      notes: [],
    }
    const cache = new SideCache(folder, side, inputs, mostBytes)
    return {
      side,
      build(output) {
        writeFileSync(join(files, 'output'), output)
        cache.store()
      },
      restored: () => cache.restore() && readFileSync(join(files, 'output'), 'utf8'),
    }
  }
  return { folder, sideWith }
}

test('an entry is for one commit and set of files, commands and variables', () => {
  const { sideWith } = setUp()
  sideWith('a', { env: { SHLVL: '1' } }).build('built')
  const others = [
    ['a', { env: { SHLVL: '2' } }],
    ['b'],
    ['a', { inputs: 'make' }],
    ['a', { env: { MINIFY: '1' } }],
    ['a', { commit: 'second' }],
    ['a', { mode: 0o755 }],
  ]
  expect(others.map((other) => sideWith(...other).restored())).toEqual(['built', false, false, false, false, false])
})

test.each(['files/app/output', 'index.json'])('an entry that has lost %s is not used, and is replaced', (file) => {
  const { folder, sideWith } = setUp()
  sideWith('a').build('first')
  rmSync(join(folder, readdirSync(folder)[0], file))
  const side = sideWith('a')
  expect(side.restored()).toBe(false)
  side.build('second')
  expect(sideWith('a').restored()).toBe('second')
})

test('the entries that have gone unused longest make room, and one beyond the limit is not kept', () => {
  const { folder, sideWith } = setUp(250)
  for (const source of 'ab') sideWith(source).build(source.repeat(100))
  for (const name of readdirSync(folder)) utimesSync(join(folder, name), 1, 1)
  sideWith('a').restored()
  sideWith('c').build('c'.repeat(100))
  sideWith('d').build('d'.repeat(300))
  expect([...'abcd'].map((source) => !!sideWith(source).restored())).toEqual([true, false, true, false])
})

test("what a dead run left is removed, and a living run's draft and other files stay", () => {
  const { folder, sideWith } = setUp()
  const dead = OWNER.replace(/\d+$/, spawnSync('true').pid)
  const names = [`${'0'.repeat(16)}.${dead}`, `${'1'.repeat(16)}.${OWNER}`, 'notes']
  for (const name of names) mkdirSync(join(folder, name))
  sideWith('a').restored()
  expect(names.map((name) => existsSync(join(folder, name)))).toEqual([false, true, true])
})

test('an entry is not used once a package that its build borrowed has changed', () => {
  const { sideWith } = setUp()
  const tool = join(temporaryFolder(), 'tool.js')
  writeFileSync(tool, 'first')
  const built = sideWith('a')
  borrow(built.side, tool)
  built.build('built')
  const restored = () => {
    for (const name of readdirSync(join(built.side.scratch, 'base0')))
      rmSync(join(built.side.scratch, 'base0', name), { recursive: true })
    return sideWith('a').restored()
  }
  const before = restored()
  writeFileSync(tool, 'upgraded')
  expect([before, restored()]).toEqual(['built', false])
})
