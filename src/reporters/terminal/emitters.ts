import { indent, oneLine, widest, wrap } from '../../common/text/layout.ts'
import { formatInteger, formatPair } from '../../common/text/units.ts'
import type { Measured } from '../../results/model.ts'
import type { Score, ScoreEmitter } from '../../results/score.ts'
import { Stats } from '../../stats/stats.ts'
import {
  cyclesPhrase,
  instructionsPhrase,
  memoryPhrase,
  samplePhrase,
  spreadPhrase,
  throughputPhrase,
} from '../phrases.ts'
import { assignedStyles } from './color-profile.ts'
import { blockHistogram } from './histogram.ts'
import { paint, type Theme, themeOf } from './theme.ts'

export const toScore = (measured: Measured): Score => ({ ...measured, stats: new Stats(measured.samples) })

/** Without `verbose`, the statistics take one line and the histogram another. Opt-in metrics such as memory follow. */
export function statsLines(score: Score, theme: Theme): string[] {
  const { mean, stdDev, median, iqr } = score.stats
  const { verbose, width } = theme
  const centres = [
    paint(theme, 'mean', `mean ${formatPair(mean, ' ± ', stdDev)}`),
    paint(theme, 'median', `median ${formatPair(median, ' ± ', iqr)}`),
    verbose
      ? paint(theme, 'median', cyclesPhrase(score))
      : paint(theme, 'dim', `sample size ${formatInteger(score.sampleSize.outer)}`),
  ].filter(Boolean)
  const wrapped = (phrases: string[]) => phrases.filter(Boolean).flatMap((phrase) => wrap(phrase, width))
  return [
    ...(widest([centres.join(', ')]) <= width ? [centres.join(', ')] : centres),
    ...blockHistogram(score.stats, theme),
    ...wrapped(verbose ? [samplePhrase(score), spreadPhrase(score)] : []).map((line) => paint(theme, 'dim', line)),
    ...wrapped([instructionsPhrase(score), throughputPhrase(score), memoryPhrase(score)]),
  ]
}

/** What follows the name in the one-line form. */
export const meanSuffix = (meanNs: number): string => `(RunTime): ${Number((meanNs / 1000).toPrecision(4))} us`

export const statsText = (description: string, score: Score, theme: Theme): string =>
  [oneLine(description), ...indent(statsLines(score, { ...theme, verbose: true, width: theme.width - 2 }), 2)].join(
    '\n',
  )

/** Mean, median, histogram and sample size. The default. */
export class StatsEmitter implements ScoreEmitter {
  emit({ description, score }: { description: string; score: Score }): string {
    return statsText(description, score, themeOf(globalThis.process?.stdout, { styles: assignedStyles() }))
  }
}

/** One line, `name(RunTime): 5.2 us`, as Dart's benchmark_harness prints it. */
export class MeanEmitter implements ScoreEmitter {
  emit({ description, score }: { description: string; score: Score }): string {
    return oneLine(description) + meanSuffix(score.stats.mean)
  }
}
