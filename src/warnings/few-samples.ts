import { MIN_SOUND_OUTER } from '../sampling/sample-size.ts'
import { inMost } from './check.ts'

export const fewSamples = inMost(({ samples }) => {
  if (samples.length >= MIN_SOUND_OUTER) return
  return {
    code: 'few-samples',
    message: `A sample of ${samples.length} says little about the spread. Raise \`sampleSize.outer\` to ${MIN_SOUND_OUTER} or more.`,
  }
})
