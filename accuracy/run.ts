// Prints the tables of docs/accuracy.md. Usage: npm run accuracy -- [section…] [--trials=3] [--vitest=4|5]
import { cpus } from 'node:os'
import { parseArgs } from 'node:util'
import { hosts } from '../scripts/project.js'
import { browserGate, browserScores } from './browser.ts'
import { comparing, hideable, saved } from './comparing.ts'
import { costs } from './costs.ts'
import { counting } from './counting.ts'
import { explaining } from './explaining.ts'
import { type Row, table } from './figures.ts'
import { growth } from './growth.ts'
import { history } from './history.ts'
import { imports } from './imports.ts'
import { labs } from './labs.ts'
import { libraries } from './libraries.ts'
import { answers, memory } from './memory.ts'
import { mistakes } from './mistakes.ts'
import { overhead } from './overhead.ts'
import { profiling } from './profiling.ts'
import { runTime } from './run-time.ts'
import { runtimes } from './runtimes.ts'
import { sides } from './sides.ts'
import { newImports, startUp } from './start-up.ts'
import type { Host } from './tools.ts'
import { ties, traps } from './traps.ts'
import { warnings } from './warnings.ts'
import { watching } from './watching.ts'

const SECTIONS: Record<string, (host: Host, trials: number) => Promise<Row[]>> = {
  libraries,
  costs,
  labs,
  runtimes,
  imports,
  'run-time': runTime,
  ties,
  traps,
  warnings,
  mistakes,
  comparing,
  hideable,
  sides,
  saved,
  history,
  answers,
  memory,
  counting,
  growth,
  profiling,
  explaining,
  watching,
  overhead,
  'start-up': startUp,
  'new-imports': newImports,
  'browser-scores': browserScores,
  'browser-gate': browserGate,
}

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { trials: { type: 'string', default: '3' }, vitest: { type: 'string' } },
})
const unknown = positionals.find((name) => !(name in SECTIONS))
if (unknown) throw new Error(`Unknown section "${unknown}". Choose from ${Object.keys(SECTIONS).join(', ')}.`)

console.log(`${cpus()[0].model}, ${cpus().length} cores, ${process.platform} ${process.arch}`)
for (const name of positionals.length > 0 ? positionals : Object.keys(SECTIONS)) {
  const start = performance.now()
  const columns = new Map<string, Row[]>()
  for (const host of hosts.filter(({ major }) => !values.vitest || major === Number(values.vitest)))
    columns.set(host.name.split(', ')[1], await SECTIONS[name](host, Number(values.trials)))
  console.log(`\n## ${name} (${Math.round((performance.now() - start) / 1000)} s)\n\n${table(columns)}`)
}
