import { chain, STEP } from './cases/chain.ts'
import { atMost, percent, type Row, row } from './figures.ts'
import { type Host, IMPORTS, inProject, succeed } from './tools.ts'

const spinner = (name: string, steps: number) =>
  `export function ${name}(x) { for (let i = 0; i < ${steps}; i++) x = ${STEP}; return x }`

const FILES = {
  'heavy.js': spinner('heavy', 3000),
  'light.js': spinner('light', 1000),
  'a_benchmark.js': `${IMPORTS}import { heavy } from './heavy.js'\nimport { light } from './light.js'
    let state = 1
    benchmark('split', () => (state = light(heavy(state))))
    benchmark('chain', (${chain(1024)})())`,
}

/** Whether the profile puts the time where it is known to be. */
export const profiling = (host: Host): Promise<Row[]> =>
  inProject(host, FILES, async (project) => {
    const plain = await succeed(project.command(['report', '.']))
    const profiled = await succeed(project.command(['profile', '.', '--disassemble', '--json=results.json']))
    const [split, single] = project.json().benchmarks.map(({ profile }) => profile)
    const [heavy, light] = ['heavy', 'light'].map((name) => split.hot.find((hot) => hot.name === name)?.share ?? 0)
    const shareOf = (pattern: RegExp) =>
      single.listings[0].lines.reduce(
        (total, line) => total + (line.type === 'instruction' && pattern.test(line.text) ? line.share : 0),
        0,
      )
    const [multiply, add] = [shareOf(/mul|madd/), shareOf(/^add.*0x3c6ef35f/)]
    const added = (profiled.ms - plain.ms) / 2000
    const near = Math.abs(heavy - 0.75) <= 0.07 && Math.abs(light - 0.25) <= 0.07
    return [
      row('A 75% to 25% split over two modules', `${percent(heavy)}; ${percent(light)}`, 'within 7 points', near),
      row(
        "Ticks on the chain's multiply; on its add",
        `${percent(multiply)}; ${percent(add)}`,
        'most of them',
        multiply + add > 0.5,
      ),
      atMost('Seconds that profiling adds to a benchmark', added, 3),
    ]
  })
