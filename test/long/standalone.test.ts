import { execFileSync } from 'node:child_process'
import { readFileSync } from 'node:fs'
import { describe, expect, test } from 'vitest'
import { cleanEnvironment, runtimes } from '../../scripts/project.js'
import { projectWith, vitest4, vitest5 } from '../helpers.ts'

const fixture = (name) => readFileSync(new URL(`../../fixtures/dart/${name}`, import.meta.url), 'utf8')
const TSX = 'node_modules/tsx/dist/cli.mjs'

/** The lines that name a benchmark or an error, and the summary, without their figures. */
const outline = (stdout) =>
  stdout
    .replaceAll('  ⚠ noisy', '')
    .match(/(?<=^ *(?:[\d.]+ m?s|error) {2})[^(\n]*|^(?:Completed|Benchmarks with errors|Groups).*/gm)

describe("the examples of Dart's benchmark_runner", () => {
  test.each([
    [
      'async_benchmark.ts',
      3,
      [
        '⌛ Wait for duration: ⌛ 10ms',
        '⌛ Wait for duration: ⌛ 5ms',
        '⌛ Set: ⌛ error test',
        '⌛ Set: construct',
        'in group Set',
      ],
      [3, 1, 1],
    ],
    [
      'sync_benchmark.ts',
      0,
      ['Set: construct', 'Set: construct from list', 'List: construct', 'List: construct'],
      [4, 0, 0],
    ],
  ])(
    '%s gives the same report by the command, by node and by tsx',
    async (name, code, lines, [completed, failed, groups]) => {
      const expected = [
        ...lines,
        `Completed benchmarks: ${completed}`,
        `Benchmarks with errors: ${failed}`,
        `Groups with errors: ${groups}`,
      ]
      const [old, current] = [vitest4, vitest5].map((host) => projectWith(host, { [name]: fixture(name) }, ['tsx']))
      for (const run of [
        () => old.command(['report', name, '--forks=0']),
        () => current.node([name]),
        () => old.node([TSX, name]),
      ]) {
        const result = await run()
        expect([result.code, outline(result.stdout)]).toEqual([code, expected])
        expect(result.stdout).toMatch(/\(RunTime\): [\d.]+ us\n/)
      }
    },
  )

  test('the custom emitter defines the exported file', async () => {
    const project = projectWith(vitest4, { 'benchmark/emitter_benchmark.ts': fixture('emitter_benchmark.ts') })
    await project.command(['export', '--outputDir=scores', '--extension=csv', '--format=text'])
    expect(project.read('scores/emitter_benchmark.csv')).toMatch(/^# mean stdDev\n[\d.]+ [\d.]+\n$/)
  })
})

describe('a file on its own', () => {
  const FAST = '{ warmUpDuration: 0, sampleSize: { outer: 10, inner: 1 } }'

  test('waits for top-level await, loads no Vitest, and ends although a timer is left running', async () => {
    const project = projectWith(vitest4, {
      'forbid.mjs': `export const resolve = (name, context, next) => { if (/^(vite|vitest)($|\\/)/.test(name)) throw new Error(name); return next(name, context) }`,
      'a_benchmark.mjs': `
        setInterval(() => {}, 1000)
        let loaded = false
        benchmark('first', () => { if (!loaded) throw new Error('too early') }, ${FAST})
        await new Promise((done) => setTimeout(done, 100))
        loaded = true
        benchmark('second', () => [1], ${FAST})`,
    })
    const { code, stdout } = await project.node(['--no-warnings', '--loader=./forbid.mjs', 'a_benchmark.mjs'])
    expect([code, stdout]).toEqual([0, expect.stringContaining('Completed benchmarks: 2')])
  })

  test.each([
    [`benchmark('b', () => process.exit(0))`, 2, 'process.exit'],
    [`benchmark('b', () => { for (;;); }, { timeout: 50 })`, 2, 'timed out'],
    [`benchmark('b', () => 1); throw new Error('at the top')`, 3, 'Files with errors: 1'],
    [`benchmark.skip('b', () => 1)`, 1, 'Skipped benchmarks: 1'],
    [`benchmark('no', () => { throw 1 }); benchmark.only('yes', () => 1, ${FAST})`, 0, 'Completed benchmarks: 1'],
  ])('%s exits with %i', async (source, code, text) => {
    const result = await projectWith(vitest4, { 'a_benchmark.mjs': source }).node(['a_benchmark.mjs'])
    expect([result.code, result.stdout]).toEqual([code, expect.stringContaining(text)])
  })

  test.each([
    ['node', vitest5.node, []],
    ['tsx', vitest4.node, [TSX]],
    ['bun', runtimes.bun, []],
    ['deno', runtimes.deno, ['run', '-A']],
  ])('has fresh processes in production mode under %s, and ranks a group', (_, program, args) => {
    const source = `import { appendFileSync } from 'node:fs'
      const options = { warmUpDuration: 5, sampleSize: { outer: 12, inner: 1 } }
      const cell: Int32Array = new Int32Array(new SharedArrayBuffer(4))
      group('G', () => {
        for (const ms of [1, 20]) benchmark(ms + ' ms', () => Atomics.wait(cell, 0, 0, ms), {
          ...options, check: () => appendFileSync('seen', [process.pid, process.env.NODE_ENV, process.argv[2]] + '\\n') })
      })`
    const project = projectWith(vitest5, { 'a_benchmark.ts': source }, ['tsx'])
    const env = { ...cleanEnvironment(), DENO_NO_UPDATE_CHECK: '1', DO_NOT_TRACK: '1' }
    const stdout = String(execFileSync(program, [...args, 'a_benchmark.ts', '-v'], { cwd: project.root, env }))
    expect(stdout.match(/from 3 fresh\s+processes/g), stdout).toHaveLength(2)
    expect(stdout).toMatch(/1 ms .*fastest\n.*20 ms .*times as slow/)
    expect(new Set(project.read('seen').match(/^\d+(?=,production,-v$)/gm)).size).toBe(6)
  })

  test('runs once under tsx in a CommonJS package', async () => {
    const project = projectWith(
      vitest4,
      { 'package.json': '{}', 'a_benchmark.ts': `console.log('loaded'); benchmark('b', () => [1], ${FAST})` },
      ['tsx'],
    )
    const { code, stdout } = await project.node([TSX, 'a_benchmark.ts'])
    expect([code, stdout.match(/loaded|Completed benchmarks: \d/g)]).toEqual([0, ['loaded', 'Completed benchmarks: 1']])
  })
})
