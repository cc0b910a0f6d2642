// What two trial runs show of their sides, apart from the functions that ran.
import { mkdirSync, writeFileSync } from 'node:fs'
import { expect, test } from 'vitest'
import { differencesBetween } from '../../src/compare/same-code/differences.ts'
import { temporaryFolder } from '../helpers.ts'

/** Each run loads two modules and reads a file. The arguments say how the base and the head depart from that. */
function differences(...changes) {
  const scratch = temporaryFolder()
  const [base, head] = changes.map(
    ({ used = 'run(1)', idle = 'run(2)', data = '3', opaque = false, config = 'one' }, index) => {
      const side = { scratch, label: `side${index}`, repository: '/app', folder: `${scratch}/side${index}/app` }
      mkdirSync(side.folder, { recursive: true })
      writeFileSync(`${side.folder}/data.txt`, data)
      const scripts = Object.entries({ used, idle }).map(([name, text]) => [
        `${side.folder}/${name}.js`,
        { text, uncalled: new Set() },
      ])
      const target = { program: { file: `${side.folder}/bench.js` } }
      return { side, target, scripts: new Map(scripts), paths: [`${side.folder}/data.txt`], opaque, config }
    },
  )
  const { names, sameCode } = differencesBetween(base, head)
  return [names, sameCode]
}

const COMMENTED = 'run(2) /* why */'

test.each([
  ['nothing differs', {}, {}, [], true],
  ['only a comment does', {}, { idle: COMMENTED }, ['idle.js'], true],
  ['code does, beside a comment', {}, { idle: COMMENTED, used: 'run(9)' }, ['used.js'], false],
  ['data does', {}, { data: '4' }, ['data.txt'], false],
  ['the config does', {}, { config: 'other' }, ["Vitest's config"], false],
  ['the base has used a thread', { opaque: true }, {}, [], false],
  ['the head has', {}, { opaque: true }, [], false],
])('where %s', (_, base, head, names, sameCode) => {
  expect(differences(base, head)).toEqual([names, sameCode])
})
