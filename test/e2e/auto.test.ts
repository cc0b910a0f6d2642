// The default: fresh processes where they work, and else in place, with a warning.
import { describe, expect, test } from 'vitest'
import { codesOf, config, hosts, named, projectWith, TO_JSON, vitest4 } from '../helpers.ts'

const BRIEF = `${TO_JSON}, warmUpDuration: 5, sampleSize: { outer: 10, inner: 2 }`

const causeOf = ({ warnings }) => warnings.find(({ code }) => code === 'shared-process')?.message

describe.each(hosts)('$name', (host) => {
  test('a file that cannot run in a second process is scored in place, and says why', async () => {
    const project = projectWith(host, {
      'vitest.config.js': config(BRIEF),
      'port_benchmark.ts': `import { once } from 'node:events'; import { createServer } from 'node:net'; import { afterAll } from 'vitest'
        const server = createServer().listen('socket'); await once(server, 'listening'); afterAll(() => server.close())
        benchmark('port', () => [1])`,
      'folder_benchmark.ts': `import { mkdirSync, rmSync } from 'node:fs'; import { afterAll } from 'vitest'
        mkdirSync('made', { recursive: true }); afterAll(() => rmSync('made', { recursive: true }))
        benchmark('folder', () => [1])`,
      'own_benchmark.ts': `import { mkdtempSync, rmSync } from 'node:fs'; import { afterAll } from 'vitest'
        const folder = mkdtempSync('own-'); afterAll(() => rmSync(folder, { recursive: true }))
        benchmark('own folder', () => [1])`,
      'rows.txt': '',
      'clear_benchmark.ts': `import { writeFileSync } from 'node:fs'; import { afterAll } from 'vitest'
        const clearDatabase = () => writeFileSync('rows.txt', ''); afterAll(() => clearDatabase())
        benchmark('clears', () => [1])`,
      'program_benchmark.ts': `import { execFile } from 'node:child_process'; import { promisify } from 'node:util'; import { afterAll } from 'vitest'
        afterAll(() => promisify(execFile)('git', ['--version']))
        benchmark('program', () => [1])`,
      'spy_benchmark.ts': `import { expect, test, vi } from 'vitest'
        let teardowns = 0
        benchmark('spy', () => [1], { teardown: () => teardowns++ })
        test('once', () => expect(teardowns).toBe(1))`,
      'setup_benchmark.ts': `let data = []
        benchmark('builds', () => [1], { setup: () => (data = Array(100_000).fill(1)) })
        benchmark('borrows', () => JSON.stringify(data))`,
      'table.js': `const rows = []; export const grow = () => (rows[7] = 'row'); export const select = () => rows.filter(Boolean)`,
      'table_benchmark.ts': `import { grow, select } from './table.js'
        benchmark('insert', () => grow()); benchmark('select', () => select())
        benchmark('needs a row', () => select()[0].length); benchmark('apart', () => [1])`,
    })
    const { code, output } = await project.bench()
    expect(code, output).toBe(0)
    const outcomes = project.json().benchmarks.map((result) => [result.name, result.forks?.length ?? causeOf(result)])
    expect(Object.fromEntries(outcomes)).toEqual({
      port: expect.stringContaining('EADDRINUSE'),
      folder: expect.stringContaining("file's afterAll"),
      'own folder': 3,
      clears: expect.stringContaining('calls writeFileSync on rows.txt'),
      program: expect.stringContaining('runs git --version'),
      spy: expect.stringContaining('without the benchmarks'),
      builds: 3,
      borrows: expect.stringContaining('reads what an earlier benchmark writes'),
      insert: 3,
      select: expect.stringContaining('reads what an earlier benchmark writes'),
      'needs a row': expect.stringContaining('Alone in a fresh process it failed'),
      apart: 3,
    })
  })
})

test('the members of a group get three processes each, their setups are shown once, and a counted sample makes exactly its calls', async () => {
  const project = projectWith(vitest4, {
    'vitest.config.js': config(BRIEF),
    'a_benchmark.ts': `group('G', () => { for (const name of 'ab') benchmark(name, () => [1], { setup: () => console.log('turn', name) }) })`,
    'b_benchmark.ts': `benchmark('counted', () => console.log('call'), { warmUpDuration: 0, sampleSize: { outer: 3, inner: 2 } })`,
  })
  const { stdout } = await project.bench()
  expect([
    stdout
      .match(/(?<=turn )\w/g)
      .sort()
      .join(''),
    stdout.match(/^call$/gm).length,
  ]).toEqual(['ab', 6])
  const { sampleSize, forks } = named(project.json(), 'a')
  expect([sampleSize, forks.length, named(project.json(), 'b').forks.length]).toEqual([{ outer: 10, inner: 2 }, 3, 3])
  expect(project.json().benchmarks.flatMap(codesOf)).not.toContain('shared-process')
})

test('a body whose first calls alone are slow after an earlier benchmark does not depend on it', async () => {
  const project = projectWith(vitest4, {
    'benchmark/a_benchmark.js': `let written = 0, calls = 0
      benchmark('writes', () => (written = 1))
      benchmark('reads', () => {
        if (written && calls++ < 2) for (const end = performance.now() + 30; performance.now() < end; );
        return [written].join()
      })`,
  })
  await project.command(['report', '--json=results.json'])
  expect(codesOf(named(project.json(), 'reads'))).not.toContain('shared-process')
})

test('processes are alive side by side unless one is seen to reach out, whatever its functions are named', async () => {
  const pids = (name) => `() => void appendFileSync('${name}', process.pid + ' ')`
  const project = projectWith(vitest4, {
    'vitest.config.js': config(BRIEF),
    'node_modules/disk/index.js': `exports.prepare = () => require('node:fs').writeFileSync('shared', '')`,
    'a_benchmark.js': `import { appendFileSync } from 'node:fs'; import { createRequire } from 'node:module'
      const { prepare } = createRequire(import.meta.url)('disk'), open = () => [1], warmUpDuration = 0
      const sampleSize = { outer: 30, inner: 1 }
      benchmark('quiet', ${pids('quiet')}, { setup: () => open(), forks: 3, warmUpDuration, sampleSize })
      benchmark('writes', ${pids('writes')}, { setup: () => prepare(), forks: 3, warmUpDuration, sampleSize })`,
  })
  await project.bench()
  const spells = (name) => project.read(name).match(/(\d+ )\1*/g).length
  expect([spells('quiet') > 3, spells('writes')]).toEqual([true, 3])
})
