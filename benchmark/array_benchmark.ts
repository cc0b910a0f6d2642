import { benchmark, blackBox, group } from 'vitest-benchmark-runner'

group.each([32, 1000])('Array of %i', (size) => {
  const options = { throughput: { items: size } }
  benchmark('sized, then filled', () => new Array(blackBox(size)).fill(0), options)
  benchmark('Array.from', () => Array.from({ length: blackBox(size) }, () => 0), options)
  benchmark(
    'pushed',
    () => {
      const array = []
      for (let i = blackBox(size); i > 0; i--) array.push(0)
      return array
    },
    options,
  )
})

group('Sort 1,000 numbers', () => {
  const shuffled = Array.from({ length: 1000 }, (_, i) => (i * 7919) % 1009)
  benchmark('array', (copy) => copy.sort((a, b) => a - b), { input: () => [...shuffled] })
  benchmark('typed array', (copy) => copy.sort(), { input: () => Int32Array.from(shuffled) })
})
