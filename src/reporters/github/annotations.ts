// Workflow commands that mark source lines.
import { join } from 'pathe'
import { gist } from '../../errors/error-info.ts'
import { type BenchmarkResult, hasFailed, isRegression } from '../../results/model.ts'
import type { SourcePlace } from '../../results/profile.ts'
import type { Results } from '../../results/results.ts'
import { oneLine, withoutColor } from '../../text/layout.ts'
import { changePhrase, findingsOf, sidesPhrase } from '../comparison/changes.ts'
import { largestFirst } from '../comparison/digest.ts'
import { description } from '../phrases.ts'

/** GitHub shows no more errors than this for a step. */
const MOST_ERRORS = 10

const encoded = (text: string, special: RegExp) => oneLine(withoutColor(text)).replace(special, encodeURIComponent)

function annotation(result: BenchmarkResult, place: SourcePlace | undefined, lines: string[], folder: string): string {
  const { file, line } = place ?? { file: result.file, line: 'line' in result ? result.line : undefined }
  const properties = Object.entries({ file: join(folder, file), line, title: description(result) })
    .filter(([, value]) => value !== undefined)
    .map(([name, value]) => `${name}=${encoded(String(value), /[%:,]/g)}`)
  return `::error ${properties.join(',')}::${lines.map((text) => encoded(text, /%/g)).join('%0A')}\n`
}

/** What fails the run, each on the line that gained the time, or else on its benchmark. `folder` leads from the checkout to the files. */
export function annotationsOf(results: Results, folder: string): string[] {
  const regressions = largestFirst(results)
    .filter(({ change }) => isRegression(change, results.comparison))
    .map((result) => {
      const { change } = result
      const place = change.gains?.map((gain) => gain.place).find((one) => one && !one.file.includes('node_modules/'))
      const verdict = [changePhrase(change), sidesPhrase(change)].filter(Boolean).join(', ')
      return annotation(result, place, [`${description(result)}: ${verdict}`, ...findingsOf(change)], folder)
    })
  const failures = results.benchmarks.flatMap((result) =>
    hasFailed(result) ? annotation(result, undefined, [gist(result.error)], folder) : [],
  )
  return [...regressions, ...failures].slice(0, MOST_ERRORS)
}
