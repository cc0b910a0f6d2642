import { readdirSync } from 'node:fs'
import { describe, expect, test } from 'vitest'
import { PLANTED, plantedFiles } from '../../accuracy/cases/planted.ts'
import { hosts, named, node22, node26, projectWith } from '../helpers.ts'

const chain = (name, steps) => `
export function ${name}(x: number): number {
  for (let i = 0; i < ${steps}; i++)
    x = (Math.imul(x, 1664525) + 1013904223) | 0
  return x
}`

const FILES = {
  'src/heavy.ts': `interface Unused {\n  field: number\n}\n${chain('heavy', 3000)}`,
  'src/light.ts': chain('light', 1000),
  'benchmark/a_benchmark.ts': `
    import { heavy } from '../src/heavy.ts'
    import { light } from '../src/light.ts'
    let state = 1
    benchmark('split', () => (state = light(heavy(state))))
    benchmark('a/b: "con"?', () => new Array(blackBox(1000)).fill(0).map((x) => ({ x })), { timeout: 60_000 })
    let calls = 0
    const point = { x: 1 }, other = { y: 1, x: 2 }
    benchmark('shapes', () => light((++calls < 30000 ? point : other).x))
    const list = Array.from({ length: 5000 }, (_, i) => i)
    benchmark('search', () => list.indexOf(blackBox(-1)))
    asyncBenchmark('waits', () => new Promise((done) => setTimeout(done, 10)))`,
}

describe.each([...hosts, node22, node26])('$name', (host) => {
  test('profile names the hot functions and instructions, with their lines', async () => {
    const project = projectWith(host, FILES)
    const { code, stdout, output } = await project.command([
      'profile',
      '--disassemble',
      '-v',
      '--forks=0',
      '--json=results.json',
    ])
    expect(code, output).toBe(0)
    const results = project.json()

    const { hot, tier, listings, file, ticks } = named(results, 'split').profile
    const share = (expected) => expect.toSatisfy((actual) => Math.abs(actual - expected) < 0.07)
    expect(hot.slice(0, 2)).toEqual([
      { name: 'heavy', kind: 'javascript', share: share(0.75), place: { file: 'src/heavy.ts', line: 5 } },
      { name: 'light', kind: 'javascript', share: share(0.25), place: { file: 'src/light.ts', line: 2 } },
    ])
    expect([tier, listings[0].name]).toEqual(['TurboFan', 'measured loop for split'])

    let source
    const instructions = listings.flatMap(({ lines }) =>
      lines.flatMap((line) => {
        if (line.type === 'source') source = line
        return line.type === 'instruction' ? [{ ...line, source }] : []
      }),
    )
    const [hottest] = instructions.sort((a, b) => b.share - a.share)
    // Processors differ in whether the multiply gets the ticks, or the add that waits for it.
    const ofChain = instructions.filter(({ text }) => /mul|madd|^add.*0x3c6ef35f/.test(text))
    expect(ofChain).toContain(hottest)
    expect(ofChain.reduce((total, { share }) => total + share, 0)).toBeGreaterThan(0.5)
    expect(hottest.source).toMatchObject({
      place: { file: 'src/heavy.ts', line: 7 },
      text: expect.stringContaining('Math.imul'),
    })
    expect(stdout).toMatch(/L\d+:\n[\s\S]* L\d+\n/)
    expect(stdout).toContain('cold instructions')

    const saved = project.json(file)
    const ids = new Set(saved.nodes.map(({ id }) => id))
    expect([saved.samples.length, saved.timeDeltas.length, saved.samples.every((id) => ids.has(id))]).toEqual([
      ticks,
      ticks,
      true,
    ])
    expect(saved.nodes.map(({ callFrame }) => callFrame)).toContainEqual(
      expect.objectContaining({ functionName: 'heavy', lineNumber: 4 }),
    )

    expect(named(results, 'a/b: "con"?').profile.hot.map(({ name }) => name)).toEqual(
      expect.arrayContaining(['garbage collector', 'body of a/b: "con"?']),
    )
    expect(named(results, 'shapes').profile.deoptimizations).toContainEqual(
      expect.objectContaining({ place: { file: 'benchmark/a_benchmark.ts', line: 9 } }),
    )
    expect(named(results, 'search').profile.hot[0].kind).toMatch(/builtin|native/)
    const [waiting] = named(results, 'waits').profile.hot
    expect([waiting.kind, waiting.share > 0.85]).toEqual(['idle', true])
    expect(readdirSync(project.path('profiles'))).toEqual(Array(5).fill(expect.stringMatching(/^[\w-]+\.cpuprofile$/)))
    expect(readdirSync(project.root).sort()).toEqual([
      'benchmark',
      'node_modules',
      'package.json',
      'profiles',
      'results.json',
      'src',
    ])
  })
})

describe.each(hosts)('$name', (host) => {
  test('a function is charged with its built-ins and its garbage, and a cause is named at its line', async () => {
    const cases = PLANTED.filter(({ name }) => !['arithmetic', 'a built-in'].includes(name))
    const project = projectWith(host, plantedFiles(true, cases))
    const { code, output } = await project.command(['profile', '--forks=0', '--json=results.json'])
    expect(code, output).toBe(0)
    const found = cases.map(({ name, culprit }) => {
      const { own, causes } = named(project.json(), name).profile
      const share = own.find((one) => one.name === culprit)?.share
      return [name, share > 0.1, causes.map(({ kind, place }) => ({ kind, line: place.line }))]
    })
    expect(found, output).toEqual(cases.map(({ name, cause }) => [name, true, cause ? [cause] : []]))
    expect(named(project.json(), 'too many shapes').profile.causes[0].message).toMatch(
      /^`\.price` sees 7 shapes .* \{ field\d, price \} from src\/case3\.js:1;/,
    )
  })
})
