// Each package manager is the real program. It installs Vitest from the registry, and this package from a tarball.
import { exec, execSync } from 'node:child_process'
import { cpSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { expect, test } from 'vitest'
import { filesUnder } from '../../scripts/files-under.js'
import { cleanEnvironment, repository, runtimes } from '../../scripts/project.js'
import { BRIEF, calling, commitAll, git, projectWith, temporaryFolder, vitest5, waiting } from '../helpers.ts'
import { registryWith } from '../registry.ts'

const installed = (path) => join(repository, 'hosts/managers/node_modules', path)
const script = (path) => `"${vitest5.node}" "${installed(path)}"`

const pnpm = (program, settings = '') => ({
  name: 'pnpm',
  program,
  install: 'install --no-frozen-lockfile',
  run: 'exec',
  settings,
})
const yarn4 = (linker) => ({
  name: 'yarn',
  program: script('yarn4/bin/yarn.js'),
  install: 'install --no-immutable',
  run: 'run',
  linker,
})
const PNPM12 = `"${installed(`@pnpm/exe.${process.platform}-${process.arch}/pnpm`)}"`

const MANAGERS = {
  'npm 11': { name: 'npm', program: script('npm11/bin/npm-cli.js'), install: 'install', run: 'exec --' },
  'npm 12': { name: 'npm', program: script('npm12/bin/npm-cli.js'), install: 'install', run: 'exec --' },
  'pnpm 10': pnpm(script('pnpm10/bin/pnpm.cjs')),
  'pnpm 10, global store': pnpm(script('pnpm10/bin/pnpm.cjs'), 'enableGlobalVirtualStore: true'),
  'pnpm 11': pnpm(script('pnpm11/bin/pnpm.mjs')),
  'pnpm 12': pnpm(PNPM12),
  'pnpm 12, global store': pnpm(PNPM12, 'virtualStoreType: global'),
  'Yarn 1': { name: 'yarn', program: script('yarn1/bin/yarn.js'), install: 'install', run: 'run' },
  "Yarn 4, Plug'n'Play": yarn4('pnp'),
  Bun: { name: 'bun', program: `"${runtimes.bun}"`, install: 'install', run: 'run' },
}

const library = (name, version, text, fields = {}) => ({
  name,
  version,
  type: 'module',
  main: 'index.js',
  files: { 'index.js': text },
  ...fields,
})
const versionOf = (name) => JSON.parse(readFileSync(join(vitest5.modules, name, 'package.json'), 'utf8')).version

/** A project whose packages of the scope `@t` come from a registry of the test's own. */
async function projectFor(manager, packages, files) {
  const home = temporaryFolder()
  const url = await registryWith(packages)
  mkdirSync(join(home, 'bin'))
  writeFileSync(join(home, 'bin', manager.name), `#!/bin/sh\nexec ${manager.program} "$@"\n`, { mode: 0o755 })
  const manifest = JSON.parse(readFileSync(join(vitest5.copy, 'package.json'), 'utf8'))
  cpSync(join(vitest5.copy, 'dist'), join(home, 'package/dist'), { recursive: true })
  writeFileSync(join(home, 'package/package.json'), JSON.stringify({ ...manifest, scripts: {}, devDependencies: {} }))
  execSync('tar czf runner.tgz package', { cwd: home })

  const project = projectWith(vitest5, {
    'vitest.config.js': BRIEF,
    '.npmrc': `@t:registry=${url}/\nomit-lockfile-registry-resolved=false\n`,
    ...(manager.name === 'pnpm' && {
      'pnpm-workspace.yaml': `storeDir: ${home}/store\ncacheDir: ${home}/cache\n${manager.settings}\n`,
    }),
    ...(manager.linker && {
      '.yarnrc.yml': `nodeLinker: ${manager.linker}\nglobalFolder: ${home}/yarn\nunsafeHttpWhitelist: [127.0.0.1]\nnpmScopes: { t: { npmRegistryServer: "${url}" } }\nnpmRegistryServer: ${execSync('npm config get registry')}`,
    }),
    ...files,
  })
  rmSync(project.path('node_modules'), { recursive: true })
  const inherited = Object.entries(cleanEnvironment()).filter(([name]) => !/^npm_(?!config_registry)/.test(name))
  const PATH = [join(home, 'bin'), dirname(vitest5.node), process.env.PATH].join(':')
  const caches = {
    YARN_CACHE_FOLDER: manager.linker ? undefined : join(home, 'yarn'),
    BUN_INSTALL_CACHE_DIR: join(home, 'bun'),
  }
  const env = { ...Object.fromEntries(inherited), ...caches, PATH }
  const run = (args) =>
    new Promise((resolve) =>
      exec(`${manager.name} ${args}`, { cwd: project.root, env }, (error, out, errors) =>
        resolve({ code: error?.code ?? 0, output: out + errors }),
      ),
    )
  return {
    project,
    home,
    async install(dependencies, fields = {}, tarball = 'runner.tgz') {
      const tools = {
        vitest: versionOf('vitest'),
        vite: versionOf('vite'),
        'vitest-benchmark-runner': `file:${home}/${tarball}`,
      }
      project.write({
        'package.json': JSON.stringify(
          { name: 'app', type: 'module', dependencies, devDependencies: tools, ...fields },
          null,
          2,
        ),
      })
      const { code, output } = await run(manager.install)
      expect(code, output).toBe(0)
    },
    async compare(args) {
      const { output } = await run(`${manager.run} benchmark-runner compare ${args} --json=results.json`)
      const { benchmarks, comparison } = await Promise.resolve()
        .then(() => project.json())
        .catch(() => expect.fail(output))
      const verdicts = benchmarks.map(({ name, change }) => [
        name,
        change ? [change.verdict, ...change.differences] : comparison.uncompared[0]?.reason,
      ])
      return { verdicts: Object.fromEntries(verdicts), output }
    },
  }
}

const IGNORED = '.pnp.*\n.yarn'
const NOT_THE_USERS = /results\.json$|\/\.git\/benchmark-runner|\/\.vite-temp$/

test.each(Object.entries(MANAGERS))(
  "with %s, a dependency's dependency is the base's own, though the tarball of this package is gone",
  async (_, manager) => {
    const outer = (version) =>
      library('@t/outer', version, `export { work } from '@t/inner'`, { dependencies: { '@t/inner': version } })
    const packages = [
      library('@t/inner', '1.0.0', waiting(1)),
      library('@t/inner', '2.0.0', waiting(8)),
      outer('1.0.0'),
      outer('2.0.0'),
    ]
    const { project, home, install, compare } = await projectFor(manager, packages, {
      'work.js': waiting(1),
      'benchmark/a_benchmark.js': calling('own', `import { work } from '../work.js'`),
      'benchmark/b_benchmark.js': calling('package', `import { work } from '@t/outer'`),
    })
    cpSync(join(home, 'runner.tgz'), join(home, 'old.tgz'))
    await install({ '@t/outer': '1.0.0' }, {}, 'old.tgz')
    // Bun leaves this behind when it takes a project over.
    if (manager.name === 'bun') project.write({ 'package-lock.json': '{ "lockfileVersion": 3, "packages": {} }' })
    commitAll(project, IGNORED)
    await install({ '@t/outer': '2.0.0' })
    rmSync(join(home, 'old.tgz'))
    project.write({ 'work.js': waiting(8) })

    const before = filesUnder(project.root, NOT_THE_USERS)
    const { verdicts, output } = await compare('main')
    expect(verdicts, output).toEqual({ own: ['slower', 'work.js'], package: ['slower', '@t/inner'] })
    expect(filesUnder(project.root, NOT_THE_USERS)).toEqual(before)
  },
)

test('with npm 12, a base gets the install scripts that are approved today, and is not compared without', async () => {
  const native = (version, ms) =>
    library('@t/native', version, waiting(40), {
      scripts: { install: "node -e \"fs.copyFileSync('fast.js', 'index.js')\"" },
      files: { 'index.js': waiting(40), 'fast.js': waiting(ms) },
    })
  const { project, install, compare } = await projectFor(MANAGERS['npm 12'], [native('1.0.0', 1), native('2.0.0', 8)], {
    'benchmark/a_benchmark.js': calling('native', `import { work } from '@t/native'`),
  })
  await install({ '@t/native': '1.0.0' })
  commitAll(project)
  await install({ '@t/native': '2.0.0' }, { allowScripts: { '@t/native': true } })
  for (const base of ['main', 'npm:@t/native@1.0.0']) {
    const { verdicts, output } = await compare(base)
    expect(verdicts, output).toEqual({ native: ['slower', '@t/native'] })
  }
  await install({ '@t/native': '2.0.0' }, { allowScripts: { '@t/native@2.0.0': true } })
  for (const base of ['main', 'npm:@t/native@1.0.0']) {
    const { verdicts, output } = await compare(base)
    expect(verdicts, output).toEqual({ native: expect.stringContaining('did not run the install script of @t/native') })
  }
})

test('with pnpm, a commit needs no copy of this package, and with the same lock file a build has the packages without an install', async () => {
  const colours = library('@t/colours', '1.0.0', `import 'picocolors'; ${waiting(1)}`, {
    dependencies: { picocolors: '1.0.0' },
  })
  const { project, install, compare } = await projectFor(MANAGERS['pnpm 12, global store'], [colours], {
    'build.js': `import '@t/colours'`,
    'benchmark/a_benchmark.js': calling('a', `import { work } from '@t/colours'`),
  })
  await install(
    { '@t/colours': '1.0.0' },
    { devDependencies: { vitest: versionOf('vitest'), vite: versionOf('vite') } },
  )
  commitAll(project)
  await install({ '@t/colours': '1.0.0' })
  const first = await compare('main --threshold=100')
  git(project, 'commit', '--all', '--message=added')
  const second = await compare('main --threshold=100 --build="node build.js"')
  for (const { verdicts, output } of [first, second]) expect(verdicts, output).toEqual({ a: ['same'] })
  expect([first, second].map(({ output }) => output.includes('Installing'))).toEqual([true, false])
})
