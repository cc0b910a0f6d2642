import { execFileSync } from 'node:child_process'
import { cpSync, mkdirSync, mkdtempSync, realpathSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { onTestFinished } from 'vitest'
import { hosts as allHosts, config, Project } from '../scripts/project.js'

export { config, node22, node26, vitest4, vitest5 } from '../scripts/project.js'

/** The versions of Vitest that this run is for; vitest.config.ts says which. */
export const hosts = allHosts.filter(({ major }) => [String(major), ''].includes(process.env.HOST_MAJOR))

export const IMPORTS = `import { asyncBenchmark, benchmark, BenchmarkHelper, blackBox, group } from 'vitest-benchmark-runner';`

/** Plugin options that make a benchmark take next to no time. A later `forks` overrules this one. */
export const QUICK = 'forks: 0, warmUpDuration: 0, sampleSize: { outer: 10, inner: 2 }'
export const TO_JSON = `reporters: ['histogram', ['json', { outputFile: 'results.json' }]]`

export const quickConfig = (options = '', rest = '') => config(`${QUICK}, ${TO_JSON}, ${options}`, rest)

/**
 * Source for a file whose bodies count their `calls`. `record(text)`, as a teardown, adds a line to the file `log` in each
 * process that has taken ten samples, and so in no trial run. What they print would not do: only the first is shown.
 */
export const RECORD = `import { appendFileSync } from 'node:fs'
  let calls = 0
  const record = (text) => () => { if (calls >= 10) appendFileSync('log', text + '\\n') };`

/** An empty folder that is removed when the test ends. */
export function temporaryFolder() {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), 'bench folder ')))
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }))
  return folder
}

/** A project that is removed when the test ends. Benchmark files get the imports put on their first line. */
export function projectWith(host, files, packages = []) {
  const project = new Project(host, {}, packages)
  const write = project.write.bind(project)
  const needsImports = (name, text) => /_benchmark\./.test(name) && !text.includes('vitest-benchmark-runner')
  project.write = (more) =>
    write(
      Object.fromEntries(
        Object.entries(more).map(([name, text]) => [name, needsImports(name, text) ? IMPORTS + text : text]),
      ),
    )
  project.write(files)
  onTestFinished(() => project.remove())
  return project
}

/** A project with the three other harnesses. They are copies, as an install makes, and `tinybench` says which version that is. */
export function scriptProject(host, files, tinybench = 'tinybench') {
  const project = projectWith(host, files, ['lodash', 'platform'])
  for (const [name, installed] of Object.entries({ tinybench, mitata: 'mitata', benchmark: 'benchmark' }))
    cpSync(`node_modules/${installed}`, project.path(`node_modules/${name}`), { recursive: true })
  return project
}

/** `{ 'group name': status }` */
export const statuses = ({ benchmarks }) =>
  Object.fromEntries(benchmarks.map(({ group, name, status }) => [[group, name].filter(Boolean).join(' '), status]))

export const named = ({ benchmarks }, name) => benchmarks.find((benchmark) => benchmark.name === name)

export const codesOf = (benchmark) => benchmark.warnings.map(({ code }) => code)

/** Without the note that a busy machine may add. */
export const notesOf = ({ notes = [] }) => notes.filter((note) => !note.includes('`noisy`'))

export function isAlive(pid) {
  try {
    process.kill(pid, 0)
    // A container's first process may be slow to reap the dead.
    return (
      process.platform !== 'linux' ||
      !/^State:\s+Z/m.test(process.getBuiltinModule('node:fs').readFileSync(`/proc/${pid}/status`, 'utf8'))
    )
  } catch {
    return false
  }
}

export const git = (project, ...args) =>
  execFileSync('git', ['-c', 'user.name=test', '-c', 'user.email=test@example.com', ...args], {
    cwd: project.root,
    encoding: 'utf8',
    stdio: 'pipe',
  })

export function commitAll(project, ignored = '') {
  project.write({ '.gitignore': `node_modules\ntmp\n*.out\nresults.json\n${ignored}` })
  git(project, 'init', '--initial-branch=main')
  git(project, 'add', '--all')
  git(project, 'commit', '--message=first')
  mkdirSync(project.path('tmp'))
}

/** Blocks for a set time, so that a planted change is far larger than any machine's noise. */
export const waiting = (ms) =>
  `export const work = () => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ${ms})`

export const BRIEF = config(`${QUICK}, warmUpDuration: 1`)

/** The text of a file with one benchmark. */
export const calling = (name, top, call = 'work()') => `${top}; benchmark('${name}', () => ${call})`

/** Runs `compare`, and gives each benchmark's verdict by its name. With `isBrief`, no pair is taken only to narrow a ratio. */
export async function compare(project, args, { isBrief = !args[0]?.endsWith('.json'), ...options } = {}) {
  rmSync(project.path('results.json'), { force: true })
  const flags = ['--json=results.json', ...(isBrief ? ['--precision=100000'] : [])]
  const { code, stdout, output } = await project.command(['compare', ...args, ...flags], options)
  if (code === 64) throw new Error(output)
  const { benchmarks, comparison } = project.json()
  const verdicts = Object.fromEntries([
    ...comparison.missing.map(({ name }) => [name, 'missing']),
    ...benchmarks.map(({ name, change }) => [name, change?.verdict]),
    ...comparison.added.map(({ name }) => [name, 'new']),
    ...(comparison.uncompared ?? []).map(({ name }) => [name, 'not compared']),
  ])
  const lastLine = stdout.trimEnd().split('\n').at(-1)
  return { code, verdicts, lastLine, counts: lastLine.replace(/ \(.*/, ''), output }
}
