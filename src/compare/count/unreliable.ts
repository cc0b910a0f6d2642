import { COUNT_UNRELIABLE, type Warning } from '../../results/model.ts'
import { percent } from '../../scoring/warnings/check.ts'
import type { Observations } from '../../timing/observations.ts'
import type { Count } from './count.ts'

/** V8's own helper threads keep `threadShare` below this. */
const OTHER_THREADS = 0.6
/** A rough figure for the kernel's work per system call, which Callgrind does not count. */
const INSTRUCTIONS_PER_SYSTEM_CALL = 2000
const KERNEL_SHARE = 0.1
const STEADY_SPREAD = 0.003

export const countUnreliable = (cause: string): Warning => ({
  code: COUNT_UNRELIABLE,
  message: `${cause} Go by its time, as comparisons do.`,
})

/** `observed` is from a fork that ran at native speed. */
export function checkCount({ instructions, spread, systemCalls }: Count, observed: Observations): Warning | undefined {
  const { waits, threadShare } = observed
  if (waits)
    return countUnreliable(
      'The body waits, for a timer, the system or another thread, and waiting takes no instructions.',
    )
  if (threadShare > OTHER_THREADS)
    return countUnreliable('Other threads work beside the body, and a count does not show what runs at once.')
  if (systemCalls * INSTRUCTIONS_PER_SYSTEM_CALL > KERNEL_SHARE * instructions && systemCalls > 0)
    return countUnreliable("The body makes system calls, and the kernel's instructions are not counted.")
  if (spread <= STEADY_SPREAD) return undefined
  const by = spread < 0.01 ? 'under 1%' : percent(spread)
  return countUnreliable(`The count is not steady: it moves by ${by} from one batch to the next, as with random input.`)
}

/** `uncounted` is the fraction of the time at native speed spent in code that did not run under Valgrind. */
export const checkCode = (uncounted: number): Warning | undefined =>
  uncounted > 1 / 2
    ? countUnreliable(
        `It spends ${percent(uncounted)} of its time in code that did not run under Valgrind, which hides some of the processor's instructions, such as those for SHA.`,
      )
    : undefined
