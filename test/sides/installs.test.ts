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

const lockWith = (versions) =>
  JSON.stringify(
    {
      packages: Object.fromEntries(
        Object.entries(versions).map(([name, version]) => [`node_modules/${name}`, { version }]),
      ),
    },
    null,
    2,
  )

test('only a benchmark that loads a differing package has it installed, and a failure is not compared', async () => {
  const project = projectWith(vitest4, {
    'vitest.config.js': BRIEF,
    'package-lock.json': lockWith({ same: '1', patched: '1', unused: '1' }),
    ...Object.fromEntries(
      ['same', 'patched'].flatMap((name) => [
        [`node_modules/${name}/package.json`, manifest(name)],
        [`node_modules/${name}/index.js`, waiting(1)],
        [`benchmark/${name}_benchmark.js`, calling(name, `import { work } from '${name}'`)],
      ]),
    ),
  })
  commitAll(project)
  project.write({
    'package-lock.json': lockWith({ same: '1', patched: '1', unused: '2' }),
    'fixes/one.diff': '--- a/node_modules/patched/index.js\n+++ b/node_modules/patched/index.js\n',
  })
  const failing = await compare(project, ['main', '--changed', '--install=echo no network && exit 7'])
  expect([failing.code, failing.verdicts]).toEqual([3, { patched: 'not compared' }])
  expect(project.json().comparison).toMatchObject({
    unchanged: [{ file: 'benchmark/same_benchmark.js' }],
    uncompared: [
      { reason: 'Installing the packages of main failed: `echo no network && exit 7` exited with code 7.\nno network' },
    ],
  })
  await compare(project, ['main', '--changed', '--no-install', '--threshold=50'])
  expect(named(project.json(), 'patched').change).toMatchObject({
    caveats: ["with --no-install, main ran today's patched, though its own differs"],
    differences: [],
  })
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
