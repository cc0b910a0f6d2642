import { linkSync, mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs'
import { expect, test } from 'vitest'
import { OutOfBounds, OwnFolder } from '../../src/common/files/own-folder.ts'
import { temporaryFolder } from '../helpers.ts'

function layout() {
  const top = temporaryFolder()
  for (const folder of ['own/deep', 'own-too', 'users']) mkdirSync(`${top}/${folder}`, { recursive: true })
  writeFileSync(`${top}/users/file`, 'kept')
  writeFileSync(`${top}/own/source`, 'new')
  symlinkSync('../../users', `${top}/own/deep/out`)
  symlinkSync(`${top}/users/absent/below`, `${top}/own/dangling`)
  symlinkSync(`${top}/users/file`, `${top}/own/soft`)
  linkSync(`${top}/users/file`, `${top}/own/hard`)
  const users = () => [readdirSync(`${top}/users`), readFileSync(`${top}/users/file`, 'utf8')]
  return { top, own: new OwnFolder(`${top}/own`), users }
}

const REPLACING = {
  write: (own, path) => own.write(path, 'new'),
  copy: (own, path) => own.copy(`${own.root}/source`, path),
  link: (own, path) => own.link(`${own.root}/source`, path),
  rename: (own, path) => own.rename(`${own.root}/source`, path),
}
const ALL = {
  ...REPLACING,
  makeFolder: (own, path) => own.makeFolder(path),
  setTime: (own, path) => own.setTime(path, 1000),
  remove: (own, path) => own.remove(path),
  renameFrom: (own, path) => own.rename(path, `${own.root}/taken`),
}

test.each(Object.entries(ALL))('%s refuses a path that leads out', (_, change) => {
  const { top, own, users } = layout()
  for (const path of ['own/deep/out/file', 'own/deep/out/new/file', 'own/dangling/file', 'own/../users', 'own-too/a'])
    expect(() => change(own, `${top}/${path}`), path).toThrow(OutOfBounds)
  expect(users()).toEqual([['file'], 'kept'])
})

test.each(Object.entries(REPLACING))('%s replaces a link, and leaves what it leads to', (_, change) => {
  for (const path of ['soft', 'hard', 'deep/out']) {
    const { own, users } = layout()
    change(own, `${own.root}/${path}`)
    expect([readFileSync(`${own.root}/${path}`, 'utf8'), ...users()]).toEqual(['new', ['file'], 'kept'])
  }
})

test('removing follows no link, and stops at its deadline', () => {
  const { top, own, users } = layout()
  expect([own.remove(own.root, 0), own.remove(own.root)]).toEqual([false, true])
  expect([readdirSync(top), ...users()]).toEqual([['own-too', 'users'], ['file'], 'kept'])
})
