import { benchmark, group } from 'vitest-benchmark-runner'

const list = Array.from({ length: 1000 }, (_, i) => i)

group('Set of 1,000', () => {
  benchmark('from a list', () => new Set(list))
  benchmark('one by one', () => {
    const set = new Set<number>()
    for (const item of list) set.add(item)
    return set
  })
})
