import type { Memory, MemoryChange } from '../results/model.ts'

/** The smallest possible allocation. A smaller difference is rounding error. */
const MIN_BYTES = 8

/** `threshold` is in percent. Older results files have no `leakedBytes`, so no leak counts as new against them. */
export function memoryChange(base: Memory, head: Memory, threshold: number): MemoryChange {
  const exceeds = (one: number, other: number) => one - other >= MIN_BYTES && one > other * (1 + threshold / 100)
  const [before, now] = [base.bytesPerCall, head.bytesPerCall]
  const isNewLeak = base.leakedBytes === 0 && !!head.leakedBytes
  return {
    verdict: isNewLeak ? 'leak' : exceeds(now, before) ? 'more' : exceeds(before, now) ? 'less' : 'same',
    old: before,
    new: now,

    oldLeakedBytes: base.leakedBytes,
    newLeakedBytes: head.leakedBytes,
  }
}
