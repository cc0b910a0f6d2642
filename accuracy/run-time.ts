import { config } from '../scripts/project.js'
import { LIBRARIES } from './cases/libraries.ts'
import { atMost, inTurn, median, type Row, repeat } from './figures.ts'
import { type Host, inProject, PRODUCTION, succeed } from './tools.ts'

const { top, bodies } = LIBRARIES.validation

function fileFor({ major }: Host): string {
  const all = Object.entries(bodies).map(([name, body]) => `bench(${JSON.stringify(name)}, ${body})`)
  return major === 4
    ? `import { bench, describe } from 'vitest'\n${top}\ndescribe('all', () => { ${all.join('\n')} })`
    : `import { test } from 'vitest'\n${top}\ntest('all', ({ bench }) => bench.compare(${all.join(', ')}))`
}

/** How long one file of Vitest's own takes on this engine, over the same file without the plugin. */
export function runTime(host: Host, trials: number): Promise<Row[]> {
  const files = { 'a.bench.js': fileFor(host), 'ours.config.js': config('provider: true') }
  return inProject(host, files, (project) =>
    inTurn(['node', 'jsdom'], async (environment) => {
      const msOf = async (...flags: string[]) =>
        (await succeed(project.bench([`--environment=${environment}`, ...flags], PRODUCTION))).ms
      const ratios = await repeat(trials, async () => (await msOf('--config=ours.config.js')) / (await msOf()))
      return atMost(`Time over Vitest's own bench, in the ${environment} environment`, median(ratios), 1.5)
    }),
  )
}
