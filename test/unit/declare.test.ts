import { expect, test } from 'vitest'
import { Collector } from '../../src/api/collector.ts'
import { benchmark, group } from '../../src/api/declare.ts'
import { registry } from '../../src/api/registry.ts'

async function declaredWith(defaults) {
  const host = new Collector()
  Object.assign(registry, { host, defaults, benchmarks: [], groups: [] })
  benchmark('plugin', () => 1)
  const members = () => [benchmark('group', () => 1), benchmark('own', () => 1, { forks: 0, threshold: 20 })]
  group('G', members, { forks: 2, threshold: 10 })
  await host.collect()
  return host.benchmarks
}

test.each([
  [{}, ['auto', 2, 0]],
  [{ forks: 1 }, [1, 2, 0]],
  [{ forks: 1, forcedForks: 5 }, [5, 5, 5]],
])(
  "the flag overrules a benchmark's forks, which overrules its group's and the plugin's: %j",
  async (defaults, forks) => {
    expect((await declaredWith(defaults)).map((one) => one.forks)).toEqual(forks)
  },
)

test("a benchmark's threshold overrules its group's", async () => {
  expect((await declaredWith({})).map(({ threshold }) => threshold)).toEqual([undefined, 10, 20])
})
