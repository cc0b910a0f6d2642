import { readFileSync } from 'node:fs'
import { expect, test } from 'vitest'
import { hosts, projectWith } from '../helpers.ts'
import { LAUNCH, PACKAGES } from './chromium.ts'

const BLOCKS = readFileSync('docs/components.md', 'utf8').matchAll(/^```\w+\n(\/\/ (\S+)\n[\s\S]*?)^```/gm)
const FILES = Object.fromEntries(Array.from(BLOCKS, ([, text, name]) => [name, text]))

test.each(hosts)("the manual's React list runs in jsdom and in Chromium, on $name", async (host) => {
  const config = FILES['vitest.config.js'].replace(
    'playwright()',
    `playwright({ launchOptions: ${JSON.stringify(LAUNCH)} })`,
  )
  const packages = [...PACKAGES, '@vitejs/plugin-react', 'jsdom', 'react', 'react-dom']
  const project = projectWith(host, { ...FILES, 'vitest.config.js': config }, packages)
  const { code, output } = await project.command(['report', '--json=results.json'])
  const scored = project.json().benchmarks.map(({ project, name, forks }) => `${project}: ${name}, ${!!forks}`)
  expect([code, scored.sort()], output).toEqual([
    0,
    [
      'chromium: select a row, true',
      'chromium: with layout, true',
      'jsdom: select a row, true',
      'jsdom: with layout, true',
    ],
  ])
})

test.each(hosts)('a browser project is never measured beside another project, on $name', async (host) => {
  const config = FILES['vitest.config.js']
    .replace('playwright()', `playwright({ launchOptions: ${JSON.stringify(LAUNCH)} })`)
    .replace(/react\(\), |import react .*/g, '')
  const slow = `const say = (word) => console.log('at ' + Date.now() + ' ' + word)
    const setup = () => { say('begins'); return new Promise((resolve) => setTimeout(resolve, 6000)) }
    benchmark('b', () => [1], { forks: 0, warmUpDuration: 5, setup, teardown: () => say('ends') })`
  const project = projectWith(host, { 'vitest.config.js': config, 'a_benchmark.js': slow }, [...PACKAGES, 'jsdom'])
  const { output } = await project.command(['report'])
  const events = output.match(/^at \d+ \w+/gm).sort()
  expect(
    events.map((line) => line.split(' ')[2]),
    output,
  ).toEqual(['begins', 'ends', 'begins', 'ends'])
})
