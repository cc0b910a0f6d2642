// No command changes anything of the user's but its reports, and its cache.
import { existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs'
import { dirname, join, relative } from 'node:path'
import fc from 'fast-check'
import { expect, test } from 'vitest'
import { filesUnder } from '../../scripts/files-under.js'
import {
  BRIEF,
  calling,
  commitAll,
  compare,
  git,
  isAlive,
  projectWith,
  temporaryFolder,
  vitest4,
  waiting,
} from '../helpers.ts'

const RESULTS = /\/results\.json$|\/\.git\/benchmark-runner|\/node_modules\/\.vite-temp$/
const stateOf = (...folders) => Object.assign({}, ...folders.map((folder) => filesUnder(folder, RESULTS)))

function write(path, text) {
  mkdirSync(dirname(path), { recursive: true })
  writeFileSync(path, text)
}

/** A folder that the project reaches as `<parent>/p<index>`. */
const places = fc.record({
  parent: fc.constantFrom('.', 'deep/down', 'node_modules', 'node_modules/@scope'),
  leads: fc.constantFrom('nowhere', 'inward', 'outward', 'outward twice'),
  isAbsolute: fc.boolean(),
  git: fc.constantFrom('tracked', 'untracked', 'ignored'),
  writer: fc.constantFrom('build', 'body', 'both'),
})

/** No commit's build knows a folder that is not in git yet. */
const writes = (who, { writer, git }) => [who, 'both'].includes(writer) && !(who === 'build' && git === 'untracked')

/** What a commit or the packages have is there unasked, as long as it stays within the project. */
const needsCopy = ({ parent, leads, git }) =>
  parent.startsWith('node_modules')
    ? leads === 'inward' && git === 'untracked'
    : git !== 'tracked' || leads.startsWith('outward')

const layouts = fc.record({ places: fc.array(places, { minLength: 8, maxLength: 10 }), builds: fc.boolean() })

const SEED = Number(process.env.SEED ?? 28)
const COMMANDS = [
  ['compare', 'main'],
  ['compare', 'runtime:node'],
  ['history', 'main~1..main'],
  ['compare', 'main~1..main'],
]
const cases = fc.sample(layouts, { seed: SEED, numRuns: COMMANDS.length })

test.each(COMMANDS.map((command, index) => [command.join(' '), cases[index]]))(
  '%s changes no file, whatever the layout',
  async (command, layout) => {
    const outside = temporaryFolder()
    const paths = layout.places.map(({ parent }, index) => join(parent, `p${index}`))
    const writtenBy = (who) => JSON.stringify(paths.filter((_, index) => writes(who, layout.places[index])))
    const writing = (who) => `import * as fs from 'node:fs'
      export function touch() {
        for (const path of ${writtenBy(who)}) {
          fs.readFileSync(path + '/data.txt')
          fs.appendFileSync(path + '/data.txt', '!')
          fs.writeFileSync(path + '/new.txt', '')
          fs.rmSync(path + '/inner', { recursive: true, force: true })
        }
      }`
    const project = projectWith(vitest4, {
      'vitest.config.js': BRIEF,
      'build.js': `${writing('build')}; touch()`,
      'touch.js': writing('body'),
      'work.js': waiting(1),
      'benchmark/a_benchmark.js': `import { touch } from '../touch.js'; import { work } from '../work.js'
        benchmark('a', work, { setup: touch })`,
    })
    const lay = (wanted) => {
      for (const [index, place] of layout.places.entries()) {
        if (!wanted(place.git)) continue
        const path = project.path(paths[index])
        const real =
          { nowhere: path, inward: project.path(`real/r${index}`) }[place.leads] ?? join(outside, `r${index}`)
        for (const file of ['data.txt', 'inner/kept.txt']) write(join(real, file), `of ${index}`)
        const target = place.leads === 'outward twice' ? join(outside, `hop${index}`) : real
        if (target !== real) symlinkSync(real, target)
        mkdirSync(dirname(path), { recursive: true })
        if (target !== path) symlinkSync(place.isAbsolute ? target : relative(dirname(path), target), path)
      }
    }
    lay((state) => state !== 'untracked')
    commitAll(project, paths.filter((_, index) => layout.places[index].git === 'ignored').join('\n'))
    project.write({ 'work.js': waiting(8) })
    git(project, 'commit', '--all', '--message=slower')
    lay((state) => state === 'untracked')

    const before = stateOf(project.root, outside)
    const copies = paths.filter((_, index) => needsCopy(layout.places[index])).map((path) => `--copy=${path}`)
    const flags = [
      '--threshold=100',
      '--json=results.json',
      ...copies,
      ...(layout.builds ? ['--build=node build.js'] : []),
    ]
    const env = { PATH: `${dirname(process.execPath)}:${process.env.PATH}` }
    const { code, output } = await project.command([...command.split(' '), ...flags], { env })
    expect(stateOf(project.root, outside)).toEqual(before)
    // A side that never ran would have changed nothing either.
    const { benchmarks, history } = project.json()
    expect(history ? history.benchmarks[0].steps.length : Number(!!benchmarks[0].change), `${code} ${output}`).toBe(1)
  },
)

test('a benchmark folder that is an ignored link to the outside is left whole', async () => {
  const outside = temporaryFolder()
  const project = projectWith(vitest4, { 'vitest.config.js': BRIEF })
  symlinkSync(project.path('node_modules'), join(outside, 'node_modules'))
  mkdirSync(join(outside, 'mine'))
  project.link('benchmark', join(outside, 'mine'))
  project.write({ 'work.js': waiting(1), 'benchmark/a_benchmark.js': calling('a', `import { work } from '/work.js'`) })
  commitAll(project, 'benchmark')
  project.write({ 'work.js': waiting(8) })
  const before = stateOf(outside)
  const { verdicts, output } = await compare(project, ['main'])
  expect([verdicts, stateOf(outside)], output).toEqual([{ a: 'slower' }, before])
})

test('a build into an ignored link stays in its side, and each side runs its own', async () => {
  const outside = temporaryFolder()
  const project = projectWith(vitest4, {
    'vitest.config.js': BRIEF,
    'build.js': `import { readFileSync, writeFileSync } from 'node:fs'; writeFileSync('site/work.js', readFileSync('work.js'))`,
    'work.js': waiting(1),
    'benchmark/a_benchmark.js': calling('a', `import { work } from '../site/work.js'`),
  })
  project.link('site', outside)
  commitAll(project, 'site')
  project.write({ 'work.js': waiting(8) })
  const { verdicts, output } = await compare(project, ['main', '--build=node build.js', '--copy=site'])
  expect([verdicts, readdirSync(outside)], output).toEqual([{ a: 'slower' }, []])
})

test('code that compiles itself among the packages does so in each side', async () => {
  const project = projectWith(vitest4, {
    'vitest.config.js': BRIEF,
    'work.src': waiting(1).replace('export const ', 'exports.'),
    'work.cjs': `const fs = require('node:fs'), source = fs.readFileSync('work.src', 'utf8'), made = 'node_modules/.gen/work.cjs'
      fs.mkdirSync('node_modules/.gen', { recursive: true })
      if (!fs.existsSync(made) || fs.readFileSync(made, 'utf8') !== source) fs.writeFileSync(made, source)
      exports.work = require('./' + made).work`,
    'benchmark/a_benchmark.js': calling('a', `import { work } from '../work.cjs'`),
  })
  commitAll(project)
  const source = waiting(8).replace('export const ', 'exports.')
  project.write({ 'work.src': source, 'node_modules/.gen/work.cjs': source })
  const { verdicts, output } = await compare(project, ['main'])
  expect([verdicts, project.read('node_modules/.gen/work.cjs')], output).toEqual([{ a: 'slower' }, source])
})

test('after kill -9 in a build, the build ends, and the next run reclaims the folder and uses the cache', async () => {
  const temporary = temporaryFolder()
  const started = join(temporaryFolder(), 'started')
  const project = projectWith(vitest4, {
    'vitest.config.js': BRIEF,
    'build.js': `import { cpSync, existsSync, writeFileSync } from 'node:fs'
      cpSync('work.js', 'dist/work.js')
      if (process.cwd().includes('/base0/') && !existsSync(process.env.STARTED)) {
        writeFileSync(process.env.STARTED, String(process.pid)); setInterval(() => {}, 1000)
      }`,
    'work.js': waiting(1),
    'benchmark/a_benchmark.js': calling('a', `import { work } from '../dist/work.js'`),
  })
  commitAll(project, 'dist')
  project.write({ 'work.js': waiting(8) })
  const [args, options] = [['main', '--build=node build.js'], { env: { TMPDIR: temporary, STARTED: started } }]
  const killed = project.command(['compare', ...args], options)
  await expect.poll(() => existsSync(started) && readFileSync(started, 'utf8'), { timeout: 60_000 }).toBeTruthy()
  killed.child.kill('SIGKILL')
  await expect.poll(() => isAlive(Number(readFileSync(started, 'utf8'))), { timeout: 10_000 }).toBe(false)
  const leftovers = () => readdirSync(temporary).filter((name) => name.startsWith('benchmark-runner-'))
  expect(leftovers()).toHaveLength(1)

  const { verdicts, output } = await compare(project, args, options)
  await expect.poll(leftovers, { timeout: 30_000 }).toEqual([])
  expect([verdicts, output.match(/Took .* from the cache/g)]).toEqual([
    { a: 'slower' },
    ['Took the build of the head from the cache'],
  ])
})
