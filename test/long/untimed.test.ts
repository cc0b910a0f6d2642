// Slowdowns in what no recording shows. The evidence says "same code" of each, and the clock has to find it.
import { rmSync, symlinkSync } from 'node:fs'
import { expect, test } from 'vitest'
import { BRIEF, calling, commitAll, compare, git, projectWith, vitest4, vitest5, waiting } from '../helpers.ts'

/** Nothing watches `readlinkSync`, so a link's target is an input that cannot be seen. */
const HIDDEN = `import { readlinkSync } from 'node:fs'; const factor = Number(readlinkSync('factor').split('/').at(-1))`

function setFactor(project, factor) {
  rmSync(project.path('factor'), { force: true })
  symlinkSync(String(factor), project.path('factor'))
}

const WORK = `${HIDDEN}
  const text = JSON.stringify(Array.from({ length: 50 }, (_, id) => ({ id })))
  const repeat = (count, step) => { let last; for (let i = 0; i < count; i++) last = step(i, last); return last }
  export const untouched = () => repeat(20, () => JSON.parse(text))
  export const parse = () => repeat(20 * factor, () => JSON.parse(text))
  export const chain = () => repeat(4000 * factor, (i, x = 1) => (Math.imul(x, 1664525) + i) | 0) > 2 ** 31`

test.each([
  ['our own files', vitest5, 'a_benchmark.js', '', 'benchmark'],
  ["Vitest's bench", vitest4, 'a.bench.js', `import { bench } from 'vitest';`, 'bench'],
])('--changed catches 1.5 times the work in %s', async (_, host, file, top, declare) => {
  const project = projectWith(host, {
    'work.js': WORK,
    [file]: `${top} import * as all from './work.js'; for (const name of ['parse', 'untouched', 'chain']) ${declare}(name, all[name])`,
  })
  setFactor(project, 1)
  commitAll(project)
  setFactor(project, 1.5)
  const { code, verdicts, output } = await compare(project, ['main', '--changed'])
  expect([code, verdicts.parse, verdicts.chain, verdicts.untouched ?? 'same'], output).toEqual([
    4,
    'slower',
    'slower',
    'same',
  ])
  expect(output).toContain('something unseen differs')
})

test('under --changed, a benchmark that needs an unchanged one is not compared on nothing', async () => {
  const rows = (ms) => `${waiting(ms).replace('export ', '')}; const rows = new Map()
    export const insert = () => rows.set(1, 'row'); export const select = () => rows.has(1) && [work()]`
  const project = projectWith(vitest5, {
    'rows.js': rows(1),
    'a_benchmark.js': `import { insert, select } from './rows.js'; benchmark('insert', () => insert()); benchmark('select', () => select())`,
  })
  commitAll(project)
  project.write({ 'rows.js': rows(8) })
  const { code, verdicts, output } = await compare(project, ['main', '--changed'])
  expect([code, verdicts.select], output).toEqual([3, 'not compared'])
})

test('history finds a step in code that looks the same, and confirms it against the parent', async () => {
  const project = projectWith(vitest5, {
    'vitest.config.js': BRIEF,
    'work.js': `${HIDDEN}; ${waiting('factor')}`,
    'benchmark/a_benchmark.js': calling('work', `import { work } from '../work.js'`),
  })
  setFactor(project, 1)
  commitAll(project)
  for (const [subject, factor] of [
    ['before', 1],
    ['step', 8],
    ['after', 8],
  ]) {
    setFactor(project, factor)
    git(project, 'commit', '--all', '--allow-empty', `--message=${subject}`)
  }
  const { output } = await project.command(['history', 'HEAD~3..HEAD', '--threshold=100', '--json=results.json'])
  const [commit, before] = git(project, 'rev-parse', 'HEAD~1', 'HEAD~2').split('\n')
  expect(project.json().history.benchmarks[0].steps, output).toMatchObject([{ commit, before, verdict: 'slower' }])
})
