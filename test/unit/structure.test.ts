import { readdirSync, readFileSync } from 'node:fs'
import { dirname, join } from 'pathe'
import { expect, test } from 'vitest'

/** The folders that each folder may import from; docs/architecture.md has the same table. */
const MAY_IMPORT = {
  stats: [],
  modules: [],
  sampling: ['stats'],
  results: ['stats'],
  warnings: ['stats', 'sampling', 'results'],
  declare: ['stats', 'sampling', 'results', 'warnings'],
  reporters: ['stats', 'results'],
  standalone: ['sampling', 'results', 'declare', 'reporters'],
  isolation: ['modules', 'sampling', 'declare'],
  compare: ['stats', 'sampling', 'results', 'declare', 'isolation'],
  profile: ['sampling', 'results', 'declare', 'isolation'],
  plugin: [
    'index.ts',
    'warnings',
    'modules',
    'sampling',
    'results',
    'declare',
    'reporters',
    'isolation',
    'compare',
    'profile',
  ],
  cli: ['sampling', 'results', 'reporters', 'compare', 'plugin'],
}

const specifiers = (path) =>
  [...readFileSync(path, 'utf8').matchAll(/(?:from |import\()'([^']+)'/g)].map(([, specifier]) => specifier)

test.each(Object.keys(MAY_IMPORT))('src/%s imports in one direction', (folder) => {
  const used = readdirSync(`src/${folder}`, { recursive: true })
    .filter((name) => name.endsWith('.ts'))
    .map((name) => join('src', folder, name))
    .flatMap((path) =>
      specifiers(path)
        .filter((specifier) => specifier.startsWith('.'))
        .map((specifier) => join(dirname(path), specifier).split('/')[1]),
    )
  expect([...new Set(used)].filter((other) => other !== folder).sort()).toEqual(MAY_IMPORT[folder].toSorted())
})

test("the main entry needs neither Vitest nor Node's modules", () => {
  const reached = new Set(['src/index.ts'])
  for (const path of reached) {
    if (!path.startsWith('src/')) continue
    const atRunTime = [...readFileSync(path, 'utf8').matchAll(/^(?:import|export) (?!type )[^'=]* from '([^']+)'/gm)]
    for (const [, specifier] of atRunTime)
      reached.add(specifier.startsWith('.') ? join(dirname(path), specifier) : specifier)
  }
  expect([...reached].filter((path) => !path.startsWith('src/')).sort()).toEqual([
    'fast-string-width',
    'picocolors',
    'tinybench',
  ])
})
