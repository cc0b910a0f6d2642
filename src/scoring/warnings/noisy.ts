import { disturbedShareOf, undisturbedForks } from '../../timing/observations.ts'
import { type Check, percent } from './check.ts'

export const noisy: Check = (processes, counted) => {
  const isMostlyDisturbed = undisturbedForks(counted).length <= counted.length / 2
  if (!isMostlyDisturbed && (counted.length > 1 || processes.length === 1)) return
  const share = percent(disturbedShareOf(processes))
  const effect = isMostlyDisturbed ? 'the score may be far too high' : 'the score is from one process alone'
  return {
    code: 'noisy',
    message:
      `Other work on this machine disturbed ${share} of the samples, so ${effect}. ` +
      'Run it again, or close other programs; `benchmark-runner doctor` shows the state of the machine.',
  }
}
