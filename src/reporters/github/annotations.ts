// Workflow commands that mark source lines.
import { existsSync } from 'node:fs'
import { join } from 'pathe'
import { pathWithin, realPath, upwardsFrom } from '../../common/files/paths.ts'
import { oneLine, withoutColor } from '../../common/text/layout.ts'
import { type BenchmarkResult, type ErrorInfo, hasFailed, type Results } from '../../results/model.ts'
import { failsRun } from '../../results/tally.ts'
import { findingsOf, sidesPhrase, verdictLabelOf } from '../comparison/changes.ts'
import { largestFirst } from '../comparison/digest.ts'
import { description, errorLabel, errorSummary } from '../phrases.ts'

/** GitHub shows no more errors than this for a step. */
const MAX_ERRORS = 10

type Place = { file: string; line?: number | string | undefined }

/** A folder's path relative to the repository's root, which actions/checkout may have put below the workspace. */
export function folderInCheckout(folder: string): string {
  const checkout = upwardsFrom(realPath(folder)).find((one) => existsSync(join(one, '.git')))
  return pathWithin(checkout ?? realPath(process.env.GITHUB_WORKSPACE ?? folder), realPath(folder)) ?? ''
}

const encoded = (text: string, special: RegExp) => oneLine(withoutColor(text)).replace(special, encodeURIComponent)

const declarationOf = (result: BenchmarkResult): Place => ({ file: result.file, line: Object(result).line })

function whereThrown({ place = '' }: ErrorInfo): Place | undefined {
  const [, file, line] = /^(?!\/|\w:)(.+):(\d+):\d+$/.exec(place) ?? []
  return file ? { file, line } : undefined
}

/** Annotates each failure at the line that got slower or threw, or else at its benchmark. `folder` prefixes paths. */
export function annotationsOf(results: Results, folder: string): string[] {
  const annotation = (title: string, { file, line }: Place, lines: string[]) => {
    const properties = Object.entries({ file: file && join(folder, file), line, title })
      .filter(([, value]) => value)
      .map(([name, value]) => `${name}=${encoded(String(value), /[%:,]/g)}`)
    return `::error ${properties.join(',')}::${lines.map((text) => encoded(text, /%/g)).join('%0A')}\n`
  }
  const regressions = largestFirst(results)
    .filter((result) => failsRun(result, results.comparison))
    .map((result) => {
      const { change } = result
      const { imports = [], gains = [], calledMore = [] } = change
      const places = [
        ...imports.map(({ importedAt }) => importedAt),
        ...[...gains, ...calledMore].map(({ place }) => place),
      ]
      const place = places.find((one) => one && !one.file.includes('node_modules/'))
      const { label, detail } = verdictLabelOf(result, results.comparison)
      const verdict = [label + (detail && ` (${detail})`), sidesPhrase(change)].filter(Boolean).join(', ')
      const lines = [`${description(result)}: ${verdict}`, ...findingsOf(change)]
      return annotation(description(result), place ?? declarationOf(result), lines)
    })
  const thrown = (title: string, error: ErrorInfo, otherwise: Place) =>
    annotation(title, whereThrown(error) ?? otherwise, errorSummary(error).split('\n'))
  const failures = results.benchmarks
    .filter(hasFailed)
    .map((one) => thrown(description(one), one.error, declarationOf(one)))
  const errors = results.errors.map((error) => thrown(errorLabel(error), error, error))
  return [...regressions, ...failures, ...errors].slice(0, MAX_ERRORS)
}
