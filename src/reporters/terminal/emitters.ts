import type { Score, ScoreEmitter } from '../../results/display.ts'
import type { Measured } from '../../results/model.ts'
import { Stats } from '../../stats/stats.ts'
import { memoryPhrase, samplePhrase, spreadPhrase, throughputPhrase } from '../phrases.ts'
import { indent, oneLine, wrap } from '../text.ts'
import { formatPair } from '../units.ts'
import { assignedStyles } from './color-profile.ts'
import { blockHistogram } from './histogram.ts'
import { type Look, lookOf, paint } from './theme.ts'

export const toScore = (measured: Measured): Score => ({ ...measured, stats: new Stats(measured.samples) })

export function statsLines(score: Score, look: Look): string[] {
  const { mean, stdDev, median, iqr } = score.stats
  const centres = [`mean ${formatPair(mean, ' ± ', stdDev)}`, `median ${formatPair(median, ' ± ', iqr)}`] as const
  const painted = [paint(look, 'mean', centres[0]), paint(look, 'median', centres[1])]
  const wrapped = (phrases: string[]) => phrases.filter(Boolean).flatMap((phrase) => wrap(phrase, look.width))
  return [
    ...(centres.join(', ').length <= look.width ? [painted.join(', ')] : painted),
    ...blockHistogram(score.stats, look),
    ...wrapped([samplePhrase(score), spreadPhrase(score)]).map((line) => paint(look, 'dim', line)),
    ...wrapped([throughputPhrase(score), memoryPhrase(score)]),
  ]
}

/** What follows the name in the one-line form. */
export const meanSuffix = (meanNs: number): string => `(RunTime): ${Number((meanNs / 1000).toPrecision(4))} us`

export const statsText = (description: string, score: Score, look: Look): string =>
  [oneLine(description), ...indent(statsLines(score, { ...look, width: look.width - 2 }), 2)].join('\n')

/** Mean, median, histogram and sample size. The default. */
export class StatsEmitter implements ScoreEmitter {
  emit({ description, score }: { description: string; score: Score }): string {
    return statsText(description, score, lookOf(globalThis.process?.stdout, { styles: assignedStyles() }))
  }
}

/** One line, `name(RunTime): 5.2 us`, as Dart's benchmark_harness prints it. */
export class MeanEmitter implements ScoreEmitter {
  emit({ description, score }: { description: string; score: Score }): string {
    return oneLine(description) + meanSuffix(score.stats.mean)
  }
}
