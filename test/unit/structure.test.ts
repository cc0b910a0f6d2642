import { readdirSync, readFileSync } from 'node:fs'
import { dirname, join } from 'pathe'
import { expect, test } from 'vitest'

/** The rows of the table in docs/architecture.md: each folder, and the folders that it imports from. */
const TABLE = [...readFileSync('docs/architecture.md', 'utf8').matchAll(/^\| `(\w+)` \|.*\|([^|]*)\|$/gm)].map(
  ([, folder, imports]) => [folder, imports.match(/[\w.]+/g) ?? []],
)

const filesIn = (folder) =>
  readdirSync(folder, { recursive: true })
    .filter((name) => name.endsWith('.ts'))
    .map((name) => join(folder, name))

const specifiers = (path) =>
  [...readFileSync(path, 'utf8').matchAll(/(?:from |import\()'([^']+)'/g)].map(([, specifier]) => specifier)

const importsOf = (path) =>
  specifiers(path)
    .filter((specifier) => specifier.startsWith('.'))
    .map((specifier) => join(dirname(path), specifier))

test('the table has every folder, and each imports only from those above it', () => {
  const folders = TABLE.map(([folder]) => folder)
  expect(folders.toSorted()).toEqual(readdirSync('src').filter((name) => name !== 'index.ts'))
  const upwards = TABLE.flatMap(([, imports], row) => imports.filter((other) => folders.indexOf(other) >= row))
  expect(upwards).toEqual([])
})

test.each(TABLE)('src/%s imports what the table says', (folder, imports) => {
  const used = filesIn(`src/${folder}`)
    .flatMap(importsOf)
    .map((path) => path.split('/')[1])
  expect([...new Set(used)].filter((other) => other !== folder && other !== 'index.ts').sort()).toEqual(
    imports.toSorted(),
  )
})

test('no file imports itself, however indirectly', () => {
  const cleared = new Set()
  const visit = (path, trail) => {
    if (trail.includes(path)) return [[...trail.slice(trail.indexOf(path)), path].join(' > ')]
    if (cleared.has(path)) return []
    cleared.add(path)
    return importsOf(path).flatMap((next) => visit(next, [...trail, path]))
  }
  expect(filesIn('src').flatMap((path) => visit(path, []))).toEqual([])
})

test('only the plugin and the command know Vitest', () => {
  const knowing = filesIn('src').filter((path) => specifiers(path).some((name) => /^vite(?:st)?(?:$|\/)/.test(name)))
  expect([...new Set(knowing.map((path) => path.split('/')[1]))].sort()).toEqual(['cli', 'plugin'])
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
    'leven',
    'p-limit',
    'picocolors',
    'tinybench',
  ])
})
