// The base's packages, with real installs from local tarballs.
import { execSync } from 'node:child_process'
import { existsSync, readdirSync, readFileSync, realpathSync, rmSync } from 'node:fs'
import { basename, delimiter, join } from 'node:path'
import { expect, test } from 'vitest'
import { repository } from '../../scripts/project.js'
import {
  BRIEF,
  calling,
  commitAll,
  compare,
  isAlive,
  named,
  projectWith,
  vitest4,
  vitest5,
  waiting,
} from '../helpers.ts'

const env = { PATH: [join(repository, 'node_modules/.bin'), process.env.PATH].join(delimiter) }

const manifest = (name, fields = {}) =>
  JSON.stringify({ name, version: '1.0.0', type: 'module', main: 'index.js', ...fields })

/** Gives the function that packs a package outside the project, and gives its range. */
function packer() {
  const store = projectWith(vitest4, {})
  return (name, version, text) => {
    store.write({ 'package/package.json': manifest(name, { version }), 'package/index.js': text })
    execSync(`tar czf ${name}-${version}.tgz package`, { cwd: store.root })
    return `file:../${basename(store.root)}/${name}-${version}.tgz`
  }
}

/** A package manager would remove the project's links to Vitest and this package, so they are made again. */
function install(project, command) {
  const tools = ['vitest', 'vite', 'vitest-benchmark-runner'].map((name) => `node_modules/${name}`)
  const targets = tools.map((tool) => realpathSync(project.path(tool)))
  rmSync(project.path('node_modules'), { recursive: true })
  execSync(command, { cwd: project.root, stdio: 'pipe', env: { ...process.env, ...env, NODE_ENV: '' } })
  for (const [index, tool] of tools.entries()) project.link(tool, targets[index])
}

test.each([
  ['npm', vitest4, 'npm install --install-links --no-audit --no-fund'],
  ['pnpm', vitest5, 'pnpm install --no-frozen-lockfile'],
])('with %s, the base has its own version, copy and removed package', async (_, host, command) => {
  const pack = packer()
  const dependencies = { bumped: pack('bumped', '1.0.0', waiting(1)), copied: 'file:./copied' }
  const uses = (name) => calling(name, `import { work } from '${name}'`)
  const project = projectWith(host, {
    'vitest.config.js': BRIEF,
    'package.json': manifest('app', { dependencies: { ...dependencies, gone: pack('gone', '1.0.0', waiting(1)) } }),
    'copied/package.json': manifest('copied'),
    'copied/index.js': waiting(1),
    'inlined.js': `export { work } from 'gone'`,
    'benchmark/bumped_benchmark.js': uses('bumped'),
    'benchmark/copied_benchmark.js': uses('copied'),
    'benchmark/inlined_benchmark.js': calling('inlined', `import { work } from '../inlined.js'`),
  })
  install(project, command)
  commitAll(project)
  project.write({
    'package.json': manifest('app', { dependencies: { ...dependencies, bumped: pack('bumped', '2.0.0', waiting(8)) } }),
    'copied/index.js': waiting(8),
    'inlined.js': waiting(8),
  })
  install(project, command)

  const { code, verdicts, output } = await compare(project, ['main', '--changed'], { env })
  expect([code, verdicts], output).toEqual([4, { bumped: 'slower', copied: 'slower', inlined: 'slower' }])
  expect([
    output.match(/Installing the packages of main: /gm).length,
    named(project.json(), 'bumped').change.differences,
  ]).toEqual([1, ['bumped']])
  expect(project.read('node_modules/bumped/index.js')).toBe(waiting(8))

  const again = await compare(project, ['main', 'benchmark/bumped_benchmark.js'], { env })
  expect([again.verdicts, again.output.match(/(?:Installing|Took).*/gm)]).toEqual([
    { bumped: 'slower' },
    [expect.stringContaining('from the cache')],
  ])
})

test.each([
  ['a lock file', { 'package-lock.json': '{ "packages": { "node_modules/ms": {} } }' }],
  ['a patch', { 'fixes/one.diff': '' }],
  ['an install script', { 'package.json': manifest('app', { scripts: { postinstall: 'true' } }) }],
])('where %s differs, the base installs, and a failure names the way on', async (_, change) => {
  const project = projectWith(vitest4, {
    'vitest.config.js': BRIEF,
    'package-lock.json': '{}',
    'benchmark/a_benchmark.js': calling('a', `const unit = 'ms'; ${waiting(1)}`),
    'node_modules/dep/package.json': manifest('dep'),
    'node_modules/dep/index.js': '',
  })
  commitAll(project)
  project.write(change)
  const failing = await compare(project, ['main', '--changed', '--install=echo no network && exit 7'])
  expect([failing.code, failing.verdicts]).toEqual([3, { a: 'not compared' }])
  expect(project.json().comparison.uncompared[0].reason).toMatch(
    /^Installing the packages of main failed: `echo no network && exit 7` exited with code 7.\nno network\n.*--no-install/,
  )
  const withoutInstalling = async () => {
    const { verdicts } = await compare(project, ['main', '--no-install', '--threshold=50'])
    const notes = project.json().comparison.notes.filter((note) => note.includes('--no-install'))
    return [verdicts, named(project.json(), 'a').change.caveats, notes]
  }
  expect(await withoutInstalling()).toEqual([{ a: 'same' }, undefined, []])
  project.write({ 'benchmark/a_benchmark.js': calling('a', `import 'dep'; ${waiting(1)}`) })
  expect(await withoutInstalling()).toEqual([
    { a: 'same' },
    ["it uses none of the repository's files, and both sides ran the working tree's benchmark file"],
    ["With --no-install, main ran with the working tree's packages, though it names others."],
  ])
})

test("what a commit's install writes beside its packages is there in every run", async () => {
  const project = projectWith(vitest4, {
    'vitest.config.js': BRIEF,
    'package-lock.json': '{}',
    'node_modules/dep/package.json': manifest('dep'),
    'source.js': waiting(1),
    'built.js': waiting(8),
    'benchmark/a_benchmark.js': calling('a', `import { work } from '../built.js'`),
  })
  commitAll(project)
  project.write({ 'package-lock.json': '{ "packages": {} }', 'source.js': waiting(8) })
  const verdict = async () => (await compare(project, ['main', '--install=cp source.js built.js'])).verdicts.a
  expect([await verdict(), await verdict()]).toEqual(['slower', 'slower'])
})

test('the copy of the packages that a run leaves is used again only as far as it is still true', async () => {
  const project = projectWith(vitest4, {
    'vitest.config.js': BRIEF,
    'node_modules/dep/package.json': manifest('dep'),
    'node_modules/dep/kept.txt': 'kept',
    'node_modules/dep/spoilt.txt': 'whole',
    'node_modules/dep/upgraded.txt': '1.0.1',
    'node_modules/dep/removed.txt': '',
    'benchmark/a_benchmark.js': `import * as fs from 'node:fs'
      const at = (name) => 'node_modules/dep/' + name
      const files = fs.readdirSync(at('')).filter((name) => name.endsWith('.txt')).map((name) => [name, fs.readFileSync(at(name), 'utf8')])
      if (process.cwd().includes('/base0/') && !fs.existsSync(process.env.SEEN))
        fs.writeFileSync(process.env.SEEN, JSON.stringify([Object.fromEntries(files), fs.statSync(at('kept.txt')).ctimeMs]))
      benchmark('a', () => [1], { teardown() { fs.writeFileSync(at('spoilt.txt'), 'spoil'); fs.writeFileSync(at('added.txt'), '') } })`,
  })
  commitAll(project)
  const seenBy = async (name) => {
    await compare(project, ['main', '--threshold=5000'], { env: { SEEN: project.path(name) } })
    return project.json(name)
  }
  await seenBy('first.out')
  project.write({ 'node_modules/dep/upgraded.txt': '1.0.2' })
  rmSync(project.path('node_modules/dep/removed.txt'))
  const startedAt = Date.now()
  const [files, copiedAt] = await seenBy('second.out')
  expect([files, copiedAt < startedAt]).toEqual([
    { 'kept.txt': 'kept', 'spoilt.txt': 'whole', 'upgraded.txt': '1.0.2' },
    true,
  ])
})

test('Ctrl-C during a build ends it, and leaves nothing behind', async () => {
  const project = projectWith(vitest4, {
    'build.js': `import { writeFileSync } from 'node:fs'
      if (process.cwd().includes('/base0/')) { writeFileSync(process.env.STARTED, String(process.pid)); setInterval(() => {}, 1000) }`,
    'benchmark/a_benchmark.js': `benchmark('b', () => [1])`,
  })
  commitAll(project)
  const started = project.path('started.out')
  const run = project.command(['compare', 'HEAD', '--build=node build.js'], {
    env: { TMPDIR: project.path('tmp'), STARTED: started },
  })
  await expect.poll(() => existsSync(started) && readFileSync(started, 'utf8'), { timeout: 60_000 }).toBeTruthy()
  run.child.kill('SIGINT')
  expect([(await run).code, readdirSync(project.path('tmp')).filter((name) => name.startsWith('benchmark'))]).toEqual([
    130,
    [],
  ])
  await expect.poll(() => isAlive(Number(project.read('started.out')))).toBe(false)
})
