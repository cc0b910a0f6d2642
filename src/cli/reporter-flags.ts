import { resolve } from 'pathe'
import { UsageError, unknownWord } from '../common/errors/usage-error.ts'
import { REPORTER_NAMES, type ReporterName } from '../reporters/names.ts'
import type { Flags } from './arguments.ts'

type Named = [name: ReporterName, options: { outputFile?: string }]

function reporterNamed(text: string): Named {
  const [, name = '', file] = /^([^:]*)(?::(.+))?$/s.exec(text) ?? []
  const known = REPORTER_NAMES.find((candidate) => candidate === name)
  if (!known) throw new UsageError(unknownWord('reporter', name || text, REPORTER_NAMES))
  if (known === 'github' && file)
    throw new UsageError('The github reporter writes no file. Add --reporter=markdown:<file> for that.')
  return [known, file ? { outputFile: resolve(file) } : {}]
}

/** What `--reporter` and `--json` ask for. */
export const reportersNamedBy = ({ reporter = [], json }: Pick<Flags, 'reporter' | 'json'>): Named[] =>
  [...reporter, ...(json ? [`json:${json}`] : [])].map(reporterNamed)
