import { createRequire } from 'node:module'
import { oneLine } from '../common/text/layout.ts'
import { EXIT } from '../results/tally.ts'
import { type CommandName, type Flags, parseArguments } from './arguments.ts'
import { HELP } from './help.ts'

/** Loaded on demand: most import Vite and Vitest, which `--help` and usage errors should not wait for. */
const COMMANDS: Record<CommandName, () => Promise<(operands: string[], flags: Flags) => Promise<number>>> = {
  report: async () => (await import('./run.ts')).runBenchmarks,
  list: async () => (await import('./list.ts')).listCommand,
  export: async () => (await import('./export.ts')).exportCommand,
  compare: async () => (await import('./compare.ts')).compareCommand,
  history: async () => (await import('./history.ts')).historyCommand,
  profile: async () => (await import('./profile.ts')).profileCommand,
  show: async () => (await import('./show.ts')).showCommand,
  doctor: async () => (await import('./doctor.ts')).doctorCommand,
  'sample-size': async () => (await import('./sample-size.ts')).sampleSizeCommand,
}

/** Arguments in, exit code out. */
export async function main(args: string[]): Promise<number> {
  let verbose = false
  try {
    const { command, operands, flags } = parseArguments(args)
    verbose = flags.verbose ?? false
    if (flags.version) console.log(createRequire(import.meta.url)('../../package.json').version)
    else if (command) return await (await COMMANDS[command]())(operands, flags)
    else (flags.help ? process.stdout : process.stderr).write(HELP)
    return flags.version || flags.help ? EXIT.ok : EXIT.usage
  } catch (thrown) {
    const { name, message, stack, code } = thrown as NodeJS.ErrnoException
    const lacksVitest = code === 'ERR_MODULE_NOT_FOUND' && /'(?:vite|vitest)'/.test(message)
    const expected = name === 'UsageError' || name === 'NothingFound'
    if (lacksVitest)
      console.error('benchmark-runner: Vitest is not installed. Add it with `npm install --save-dev vitest`.')
    else console.error(`benchmark-runner: ${expected ? oneLine(message) : verbose ? stack : message}`)
    return name === 'NothingFound' ? EXIT.noneFound : EXIT.usage
  }
}
