import { expect, test } from 'vitest'
import { checkImportable } from '../../src/plugin/setup/importable.ts'

test.each(['100%', 'a%20b', 'c#', 'what?'])('an install in the folder %s is refused with its cause', (folder) => {
  expect(() => checkImportable(`/${folder}/node_modules/own/runner.js`)).toThrow(/Vitest cannot import .*Rename/)
})

test.each(['/my über app/node_modules/own/runner.js', '/100%/linked/runner.js'])('%s is accepted', (path) => {
  expect(() => checkImportable(path)).not.toThrow()
})
