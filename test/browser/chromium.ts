import { browserConfig } from '../../scripts/project.js'
import { TO_JSON } from '../helpers.ts'

export { CHROMIUM as LAUNCH } from '../../scripts/project.js'

export const PACKAGES = ['@vitest/browser-playwright', 'playwright']

export const inBrowser = (options = '', ...rest) => browserConfig(`${TO_JSON}, ${options}`, ...rest)

export const spinning = (ms) => `export function work() {
  const end = performance.now() + ${ms}
  while (performance.now() < end);
}`

export const WORK = `import { work } from '../work.js'; benchmark('work', () => work())`

export const BRIEF = inBrowser('warmUpDuration: 5')
