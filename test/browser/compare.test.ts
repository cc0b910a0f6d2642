import { existsSync } from 'node:fs'
import { describe, expect, test } from 'vitest'
import { codesOf, commitAll, compare, git, hosts, named, projectWith } from '../helpers.ts'
import { BRIEF, PACKAGES, spinning, WORK } from './chromium.ts'

describe.each(hosts)('$name', (host) => {
  test('each side is served by its own Vite, and gets verdicts, answers and a profile as in Node', async () => {
    const row = (tag) => `export function row() {
      ${tag === 'b' ? 'for (const end = performance.now() + 0.4; performance.now() < end; );' : ''}
      for (const end = performance.now() + 0.1; performance.now() < end; );
      return Object.assign(document.createElement('li'), { innerHTML: '<${tag}>1</${tag}>' })
    }`
    const benchmarks = (last) => `${WORK}; import { row } from '../row.js'; import { kept } from '../kept.js'
      benchmark('row', () => row()); benchmark('kept', () => kept()); benchmark('${last}', () => [1], { forks: 1 })`
    const project = projectWith(
      host,
      {
        'vitest.config.js': BRIEF,
        'node_modules/dep/package.json': '{ "name": "dep", "main": "index.js" }',
        'node_modules/dep/index.js': `exports.text = JSON.stringify(Array(150).fill(1))`,
        'work.js': spinning(0.2),
        'row.js': row('i'),
        'kept.js': `import { text } from 'dep'; import './kept.css'; export const kept = () => JSON.parse(text).reduce((inner) => ({ inner }), {})`,
        'kept.css': 'li { color: red }',
        'benchmark/a_benchmark.js': benchmarks('gone'),
      },
      PACKAGES,
    )
    commitAll(project)
    project.write({ 'work.js': spinning(1), 'row.js': row('b'), 'benchmark/a_benchmark.js': benchmarks('added') })
    const { code, verdicts, output } = await compare(project, ['main', '--profile', '--threshold=50'])
    expect([code, verdicts], output).toEqual([
      4,
      { work: 'slower', row: 'slower', kept: 'same', added: 'same', gone: 'missing' },
    ])
    const [work, changed, kept] = ['work', 'row', 'kept'].map((name) => named(project.json(), name))
    expect([work.change.differences, work.change.gains[0].name, work.change.gains[0].place.file]).toEqual([
      ['work.js'],
      'work',
      'work.js',
    ])
    expect(changed.warnings.find(({ code }) => code === 'different-result').message).toMatch(
      /<li><i>1.*<li><b>1|<li><b>1.*<li><i>1/,
    )
    expect([kept.change.sameCode, codesOf(kept).includes('shared-process')]).toEqual([true, false])
    expect(existsSync(project.path('node_modules/.vite'))).toBe(false)
  }, 300_000)

  test('a commit without the plugin or a browser in its config is compared too', async () => {
    const files = { 'work.js': spinning(0.2), 'vitest.config.js': 'export default {}' }
    const project = projectWith(host, files, PACKAGES)
    commitAll(project)
    git(project, 'tag', 'node')
    project.write({ 'vitest.config.js': BRIEF.replace(/plugins: \[.*\}\)\],/, '') })
    git(project, 'commit', '--all', '--message=browser')
    project.write({
      'work.js': spinning(1),
      'benchmark/a_benchmark.js': `import { work } from '../work.js'\n/** @benchmark */\nfunction tagged() { work() }`,
    })
    for (const base of ['main', 'node']) {
      const { verdicts, output } = await compare(project, [base, '--threshold=50'])
      expect(verdicts, output).toEqual({ tagged: 'slower' })
    }
  }, 300_000)
})
