import type { Plugin } from 'vite'
import type {} from 'vitest/config'
import { OWN_CODE } from '../common/errors/error-info.ts'
import { globMatcher } from '../common/files/globs.ts'
import { PACKAGE_NAME } from '../common/text/packages.ts'
import { escapeRegExp } from '../common/text/regexp.ts'
import { dependenciesToBundle } from './browser/vite-config.ts'
import { callForProjects, excludeFromCache, hasSecondBrowserServer } from './internals/servers.ts'
import { startsBench } from './internals/version.ts'
import { includeOf } from './options.ts'
import { chooseMode } from './production/mode.ts'
import { IN_SIDE, runContextOf } from './run-context.ts'
import { transformBenchmarks } from './serving/benchmark-file.ts'
import type { PluginApi } from './setup/command.ts'
import { install } from './setup/install.ts'
import { showsInTests } from './setup/layered-options.ts'

export function createPlugin(api: PluginApi): Plugin {
  const { options, command } = api
  let isBenchmark: (path: string) => boolean = () => false
  const configureVitest: Plugin['configureVitest'] = (context) => {
    const isMeasured = (id: string) =>
      context.vitest.projects.some((project) => runContextOf(context.vitest)?.isBenchmarkFile(project, id))
    const isInSide = IN_SIDE in globalThis
    excludeFromCache(context, (id) => isInSide || isBenchmark(id) || isMeasured(id))
    return isInSide ? undefined : install(context.vitest)
  }
  return {
    name: PACKAGE_NAME,
    api,
    async config(config, { mode }) {
      // Vite fixes its mode after this hook, and Vitest passes that on to the workers.
      if (startsBench(mode) && !(IN_SIDE in globalThis)) chooseMode(config)
      return {
        // Vitest would inline this package where it is linked rather than installed, and slow `blackBox` down.
        test: { server: { deps: { external: [new RegExp(`^${escapeRegExp(OWN_CODE)}`)] } } },
        ...(config.test?.browser &&
          !(await hasSecondBrowserServer()) &&
          dependenciesToBundle(options, config.test.dir)),
      }
    },
    configResolved({ root, test, plugins, server }) {
      // Where this package is linked, it lies outside the folders that a browser may load from.
      if (test?.browser) server.fs.allow.push(OWN_CODE)
      const overruled = command && plugins.some((plugin) => plugin.name === PACKAGE_NAME && plugin.api !== api)
      if (!overruled) isBenchmark = globMatcher(includeOf(options), test?.dir || root)
    },
    configureServer: {
      order: 'pre',
      handler(server) {
        const wanted =
          server.config.mode !== 'test' ||
          showsInTests(options, server.config.test?.ui || process.argv.includes('--ui'))
        callForProjects(server, configureVitest, wanted)
      },
    },
    configureVitest,
    transform: transformBenchmarks((path) => isBenchmark(path)),
  }
}
