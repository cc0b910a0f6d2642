import { sum } from '../../stats/basics.ts'
import { MIN_SAMPLES } from '../../timing/sampling/sample-size.ts'
import { type Check, remediesFor } from './check.ts'

export const fewSamples: Check = (processes) => {
  const count = sum(processes.map(({ planned }) => planned))
  if (count >= MIN_SAMPLES) return
  const cutShort = processes.some(({ sampleSize }) => sampleSize.outer > count)
  const { moreTime, option } = remediesFor(processes[0])
  const remedy = cutShort
    ? `No more calls fitted into the time limit. ${moreTime}.`
    : `Raise ${option('sampleSize.outer')} to ${MIN_SAMPLES} or more.`
  return { code: 'few-samples', message: `A sample of ${count} says little about the spread. ${remedy}` }
}
