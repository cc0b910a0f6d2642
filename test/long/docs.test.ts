import { existsSync, readdirSync, readFileSync } from 'node:fs'
import { basename, dirname, join } from 'node:path'
import { marked } from 'marked'
import { expect, test } from 'vitest'
import { repository } from '../../scripts/project.js'
import { config, projectWith, QUICK, vitest5 } from '../helpers.ts'

const PAGES = [
  'README.md',
  ...readdirSync('docs')
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
]

function tokensOf(page, type) {
  const found = []
  marked.walkTokens(marked.lexer(readFileSync(page, 'utf8')), (token) => type.test(token.type) && found.push(token))
  return found
}

/** The code blocks that begin with a file name. */
const filesOf = (page) =>
  Object.fromEntries(
    tokensOf(page, /^code$/).flatMap(({ text }) =>
      /^\/\/ \S+\.m?ts\n/.test(text) ? [[text.split(/\s/)[1], text]] : [],
    ),
  )

const TYPE_CHECK = [
  '--noEmit',
  '--strict',
  '--skipLibCheck',
  '--module',
  'nodenext',
  '--target',
  'es2023',
  '--types',
  'node',
]

test('every TypeScript block begins with a file name, so that none goes unchecked', () => {
  const blocks = PAGES.flatMap((page) => tokensOf(page, /^code$/)).filter(({ lang }) => lang === 'ts')
  expect(blocks.length).toBeGreaterThan(0)
  expect(PAGES.flatMap((page) => Object.values(filesOf(page)))).toEqual(blocks.map(({ text }) => text))
})

/** One project has all pages' examples, each in a folder. A config runs by itself, on a benchmark that is there for that. */
test('the examples type-check and run', async () => {
  const files = PAGES.flatMap((page) =>
    Object.entries(filesOf(page)).map(([name, text]) => [`${basename(page, '.md')}/${name}`, text]),
  )
  const names = files.map(([name]) => name)
  const project = projectWith(
    vitest5,
    {
      ...Object.fromEntries(files),
      'vitest.config.js': config(`${QUICK}, sampleSize: { outer: 10, inner: 10 }`),
      'a_benchmark.ts': `benchmark('b', () => [1], { ${QUICK} })`,
    },
    ['@types/node', 'zod'],
  )
  const types = await project.node([join(repository, 'node_modules/typescript/bin/tsc'), ...TYPE_CHECK, ...names])
  expect([types.code, types.output]).toEqual([0, ''])
  const scoredBy = async (...args) => {
    const { code, output } = await project.command(['report', ...args, '--forks=0', '--json=results.json'])
    expect(code, output).toBe(0)
    return new Set(project.json().benchmarks.flatMap(({ file, status }) => (status === 'completed' ? file : [])))
  }
  expect(await scoredBy('.')).toEqual(
    new Set([...names.filter((name) => name.includes('_benchmark.')), 'a_benchmark.ts']),
  )
  for (const name of names.filter((one) => one.includes('vitest.config')))
    expect(await scoredBy('a_benchmark.ts', `--config=${name}`)).toEqual(new Set(['a_benchmark.ts']))
})

test.each(PAGES)('the links of %s lead somewhere', (page) => {
  const anchorsOf = (path) =>
    tokensOf(path, /^heading$/).map(({ text }) =>
      text
        .toLowerCase()
        .replace(/[^\w -]/g, '')
        .replaceAll(' ', '-'),
    )
  const broken = tokensOf(page, /^(?:link|image)$/).filter(({ href }) => {
    const [file, anchor] = href.split('#')
    const path = file ? join(dirname(page), file) : page
    return !href.startsWith('https:') && !(existsSync(path) && (!anchor || anchorsOf(path).includes(anchor)))
  })
  expect(broken.map(({ href }) => href)).toEqual([])
})
