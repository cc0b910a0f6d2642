import { indent, oneLine, withoutColor } from '../../common/text/layout.ts'
import type { BenchmarkResult, Results, Warning } from '../../results/model.ts'
import { fileKey, groupBy, sectionKey } from '../../results/sections.ts'
import type { Display } from '../display.ts'
import { description } from '../phrases.ts'
import { explainingOnce } from '../shared-warnings.ts'
import { meanSuffix, statsText, toScore } from '../terminal/emitters.ts'
import { type Layout, LiveReport } from '../terminal/live-report.ts'
import { errorLines, runErrorLines, warningLines } from '../terminal/report-lines.ts'
import { PLAIN } from '../terminal/theme.ts'

export type DisplayOf = (result: BenchmarkResult) => Display

/** The whole terminal report. */
export function formatReport(results: Results, displayOf: DisplayOf, theme = PLAIN, layout?: Layout): string {
  const pieces: string[] = []
  const report = new LiveReport({ write: (text) => pieces.push(text) }, theme, layout, !!results.comparison)
  for (const inFile of groupBy(results.benchmarks, fileKey).values()) {
    const lastOfSection = new Map(inFile.map((result) => [sectionKey(result), result]))
    for (const result of inFile) {
      report.benchmark(result, displayOf(result))
      if (result.group !== null && lastOfSection.get(sectionKey(result)) === result) report.rank(result, result.group)
    }
    report.rank(inFile[0] as BenchmarkResult)
  }
  report.finish(results)
  return pieces.join('')
}

function emitted(result: BenchmarkResult, { emitter }: Display, explain: (warning: Warning) => string): string[] {
  const name = description(result)
  if (result.status === 'skipped') return []
  if (result.status === 'failed') return [oneLine(name), ...indent(errorLines(result.error, PLAIN), 2)]
  if (typeof emitter === 'object') return [withoutColor(emitter.text)]
  const text =
    emitter === 'mean' ? oneLine(name) + meanSuffix(result.stats.mean) : statsText(name, toScore(result), PLAIN)
  return [text, ...indent(warningLines(result, PLAIN, explain), 2)]
}

/** The emitters' text with nothing around it, so that a custom emitter can define a file's layout. */
export function formatEmitted({ benchmarks, errors }: Results, displayOf: DisplayOf): string {
  const explain = explainingOnce()
  return [
    ...benchmarks.flatMap((result) => emitted(result, displayOf(result), explain)),
    ...errors.flatMap((error) => runErrorLines(error, PLAIN)),
  ]
    .map((line) => `${line}\n`)
    .join('')
}
