// Which development builds of installed packages does a body run?

import { packageOf } from '../../text/packages.ts'
import type { TimedLoop } from '../loop/timed-loop.ts'
import { builtin, isNode } from '../machine/platform.ts'
import { chosenForDevelopment } from './conditions.ts'

const DEVELOPMENT = /[./-]dev(?:elopment)?[./-]/

/** The part of a path below its package, such as `react/cjs/react.development.js`. */
const inPackage = (path: string) => path.replaceAll('\\', '/').split('/node_modules/').slice(1).at(-1) ?? ''

/** It is named as one, or has a production build beside it, as `vue.cjs.js` has `vue.cjs.prod.js`. */
function isDevelopmentBuild(path: string): boolean {
  const file = inPackage(path).replace(/^(?:@[^/]+\/)?[^/]+/, '')
  if (!file) return false
  return DEVELOPMENT.test(file) || !!builtin('node:fs')?.existsSync(path.replace(/(\.\w+)$/, '.prod$1'))
}

const pathOf = (url: string) => (url.startsWith('file:') ? builtin('node:url')?.fileURLToPath(url) : undefined) ?? url

/** V8 counts one call for a function that has run at some earlier time, so it takes two to tell. */
const CALLS = 2

/** The scripts that the body runs. V8 throws all optimised code away to count that. */
async function scriptsRunBy(loop: TimedLoop): Promise<string[] | undefined> {
  const inspector = isNode && process.features.inspector ? builtin('node:inspector') : undefined
  if (!inspector) return undefined
  const session = new inspector.Session()
  let urls: string[] | undefined
  session.connect()
  try {
    session.post('Profiler.enable')
    session.post('Profiler.startPreciseCoverage', { callCount: true })
    await loop.time(CALLS)
    session.post('Profiler.takePreciseCoverage', (_, coverage) => {
      const ran = coverage?.result.filter(({ functions }) =>
        functions.some(({ ranges }) => (ranges[0]?.count ?? 0) >= CALLS),
      )
      urls = ran?.map(({ url }) => pathOf(url))
    })
  } finally {
    session.disconnect()
  }
  return urls
}

/**
 * Their packages' names. `imported` are the ES modules that the file imports. Only a `disposable` process can afford to
 * find out what the body itself runs; in another, all that are loaded count.
 */
export async function developmentBuilds(loop: TimedLoop, imported: string[], disposable: boolean): Promise<string[]> {
  const required = builtin('node:module')?.createRequire(process.execPath).cache
  if (!required || process.env.NODE_ENV === 'production') return []
  const paths = imported.map((url) => pathOf(url).replaceAll('\\', '/'))
  const chosen = chosenForDevelopment(paths)
  const isDevelopment = (path: string) =>
    isDevelopmentBuild(path) || chosen.some((start) => path.replaceAll('\\', '/').startsWith(start))
  const loaded = [...Object.keys(required), ...paths].filter(isDevelopment)
  const run = loaded.length + chosen.length > 0 && disposable ? await scriptsRunBy(loop) : undefined
  return [...new Set((run?.filter(isDevelopment) ?? loaded).flatMap((path) => packageOf(path) ?? []))]
}
