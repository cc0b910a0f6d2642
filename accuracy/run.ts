// Prints the tables of docs/accuracy.md. Usage: npm run accuracy -- [section…] [--trials=10] [--vitest=4|5]
import { cpus } from 'node:os'
import { parseArgs } from 'node:util'
import { hosts } from '../scripts/project.js'
import { comparing } from './comparing.js'
import { costs } from './costs.js'
import { imports, provider } from './imports.js'
import { overhead } from './overhead.js'
import { profiling } from './profiling.js'
import { traps } from './traps.js'
import { warnings } from './warnings.js'

const SECTIONS = { costs, imports, traps, warnings, comparing, profiling, provider, overhead }

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { trials: { type: 'string', default: '10' }, vitest: { type: 'string' } },
})
const unknown = positionals.find((name) => !(name in SECTIONS))
if (unknown) throw new Error(`Unknown section "${unknown}". Choose from ${Object.keys(SECTIONS).join(', ')}.`)

console.log(`${cpus()[0].model}, ${cpus().length} cores, ${process.platform} ${process.arch}`)
for (const name of positionals.length > 0 ? positionals : Object.keys(SECTIONS)) {
  console.log(`\n## ${name}`)
  for (const host of hosts.filter(({ major }) => !values.vitest || major === Number(values.vitest))) {
    const text = await SECTIONS[name](host, { trials: Number(values.trials) })
    if (text) console.log(`\n${host.name}:\n\n${text}`)
  }
}
