// Gives a saved run to reporters. It starts no Vitest, and so loads nothing of the project.
import { relative } from 'pathe'
import { UsageError } from '../common/errors/usage-error.ts'
import { realPath } from '../common/files/paths.ts'
import { checkWritable, writeAtomically } from '../common/files/write.ts'
import { formatReport } from '../reporters/formats/text.ts'
import { publish } from '../reporters/github/publish.ts'
import { FORMATS, type ReporterName } from '../reporters/names.ts'
import { PLAIN, themeOf } from '../reporters/terminal/theme.ts'
import type { Results } from '../results/model.ts'
import { readResults } from '../results/read.ts'
import { RESULTS_SCHEMA } from '../results/schema.ts'
import { EXIT } from '../results/tally.ts'
import type { Flags } from './arguments.ts'
import { reportersNamedBy } from './reporter-flags.ts'

const { stdout, stderr } = process

function render(results: Results, name: Exclude<ReporterName, 'github'>, toFile: boolean, flags: Flags): string {
  if (name !== 'histogram' && name !== 'table') return FORMATS[name](results)
  const { verbose = false, isMonochrome: monochrome } = flags
  return formatReport(
    results,
    () => ({}),
    toFile ? { ...PLAIN, verbose } : themeOf(stdout, { verbose, monochrome }),
    name,
  )
}

export async function showCommand([file, ...others]: string[], flags: Flags): Promise<number> {
  if (!file || others.length > 0)
    throw new UsageError('show needs one results file, as in: benchmark-runner show results.json')
  const reporters = reportersNamedBy({ ...flags, reporter: flags.reporter ?? ['histogram'] })
  for (const [, { outputFile }] of reporters) {
    if (outputFile && realPath(outputFile) === realPath(file))
      throw new UsageError(`A report would overwrite ${file}, which is being shown.`)
    if (outputFile) checkWritable(outputFile)
  }
  const results = readResults(file, file, RESULTS_SCHEMA)
  const isDataOnStdout = reporters.some(([name, { outputFile }]) => name in FORMATS && !outputFile)
  for (const [name, { outputFile }] of reporters) {
    if (name === 'github')
      await publish(results, {
        root: '.',
        commands: isDataOnStdout ? stderr : stdout,
        messages: stderr,
        commentId: flags['comment-id'],
      })
    else if (!outputFile) stdout.write(render(results, name, false, flags))
    else {
      writeAtomically(outputFile, render(results, name, true, flags))
      stderr.write(`Wrote ${relative(process.cwd(), outputFile)}\n`)
    }
  }
  return EXIT.ok
}
