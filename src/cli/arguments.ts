import { parseArgs } from 'node:util'
import { closest, UsageError, unknownWord } from '../common/errors/usage-error.ts'

const FLAGS = {
  verbose: { type: 'boolean', short: 'v' },
  isMonochrome: { type: 'boolean', short: 'm' },
  testNamePattern: { type: 'string', short: 't' },
  json: { type: 'string' },
  reporter: { type: 'string', multiple: true },
  'comment-id': { type: 'string' },
  'fail-on': { type: 'string', multiple: true },
  workers: { type: 'string' },
  forks: { type: 'string' },
  runtime: { type: 'string', multiple: true },
  memory: { type: 'boolean' },
  threshold: { type: 'string' },
  'memory-threshold': { type: 'string' },
  count: { type: 'boolean' },
  production: { type: 'boolean' },
  'no-production': { type: 'boolean' },
  provider: { type: 'boolean' },
  project: { type: 'string', multiple: true },
  config: { type: 'string' },
  help: { type: 'boolean', short: 'h' },
  version: { type: 'boolean' },
  shard: { type: 'string' },
  'merge-reports': { type: 'string' },
  changed: { type: 'boolean' },
  watch: { type: 'boolean' },
  precision: { type: 'string' },
  profile: { type: 'boolean' },
  'allow-uncompared': { type: 'boolean' },
  build: { type: 'string' },
  copy: { type: 'string', multiple: true },
  install: { type: 'string' },
  'no-install': { type: 'boolean' },
  tags: { type: 'boolean' },
  points: { type: 'string' },
  outputDir: { type: 'string' },
  extension: { type: 'string' },
  format: { type: 'string' },
  disassemble: { type: 'boolean' },
  output: { type: 'string' },
} as const

type FlagName = keyof typeof FLAGS

/** The flags that belong to one command or two; all others are common. */
const OWN_FLAGS = {
  report: ['shard', 'merge-reports'],
  export: ['outputDir', 'extension', 'format'],
  compare: [
    'shard',
    'merge-reports',
    'changed',
    'watch',
    'precision',
    'profile',
    'allow-uncompared',
    'fail-on',
    'copy',
    'install',
    'no-install',
    'memory-threshold',
  ],
  history: ['shard', 'merge-reports', 'profile', 'copy', 'install', 'no-install', 'tags', 'points'],
  profile: ['disassemble', 'outputDir'],
  'sample-size': ['output'],
  list: [],
  doctor: [],
  show: [],
} satisfies Record<string, FlagName[]>

/** A command that measures nothing takes only these of the common flags. */
const ONLY_FLAGS: Partial<Record<string, FlagName[]>> = {
  doctor: ['verbose', 'isMonochrome', 'version'],
  list: ['testNamePattern', 'provider', 'project', 'config', 'production', 'no-production', 'verbose', 'version'],
  show: ['reporter', 'comment-id', 'json', 'verbose', 'isMonochrome', 'version'],
}

export type CommandName = keyof typeof OWN_FLAGS

type ValueOf<Flag> = Flag extends { multiple: true } ? string[] : Flag extends { type: 'string' } ? string : boolean

export type Flags = { [Name in FlagName]?: ValueOf<(typeof FLAGS)[Name]> } & { scriptArgs?: string[] }

export interface Arguments {
  command: CommandName | undefined
  operands: string[]
  flags: Flags
}

type FlagToken = { name: string; rawName: string; value?: string; inlineValue?: boolean }

function checkFlag({ name, rawName, value, inlineValue }: FlagToken): void {
  if (!Object.hasOwn(FLAGS, name)) {
    const guess = name === 'monochrome' ? 'isMonochrome' : name.length > 1 && closest(name, Object.keys(FLAGS))
    throw new UsageError(`Unknown flag ${rawName}. ${guess ? `Did you mean --${guess}?` : 'See --help.'}`)
  }
  const takesValue = FLAGS[name as FlagName].type === 'string'
  if (takesValue && (!value || (!inlineValue && /^-\D/.test(value))))
    throw new UsageError(`The flag ${rawName} needs a value.`)
  if (!takesValue && value !== undefined) throw new UsageError(`The flag ${rawName} takes no value.`)
}

export function parseArguments(args: string[]): Arguments {
  const end = args.includes('--') ? args.indexOf('--') : args.length
  const { values, positionals, tokens } = parseArgs({
    args: args.slice(0, end),
    options: FLAGS,
    strict: false,
    allowPositionals: true,
    tokens: true,
  })
  for (const token of tokens) if (token.kind === 'option') checkFlag(token)
  const [command, ...operands] = positionals
  const flags = values as Flags
  if (command === undefined || flags.help) return { command: undefined, operands, flags }
  if (!Object.hasOwn(OWN_FLAGS, command)) throw new UsageError(unknownWord('command', command, Object.keys(OWN_FLAGS)))
  for (const name of Object.keys(flags)) {
    if (ONLY_FLAGS[command]?.includes(name as FlagName) === false)
      throw new UsageError(`${command} has no use for --${name}.`)
    const owners = Object.entries(OWN_FLAGS)
      .filter(([, own]) => (own as string[]).includes(name))
      .map(([owner]) => owner)
    if (owners.length > 0 && !owners.includes(command))
      throw new UsageError(`The flag --${name} belongs to ${owners.join(' and ')}, not to ${command}.`)
  }
  return { command: command as CommandName, operands, flags: { ...flags, scriptArgs: args.slice(end + 1) } }
}
