import type { Plugin } from 'vite'
import { PACKAGE_NAME } from '../../common/text/packages.ts'
import type { BenchmarkRunnerOptions } from '../options.ts'
import type { PluginApi } from './command.ts'

export const apisIn = (plugins: readonly Plugin[]) =>
  plugins.filter(({ name, api }) => name === PACKAGE_NAME && api).map(({ api }) => api as PluginApi)

const withoutUndefined = (options: object | undefined) =>
  Object.fromEntries(Object.entries(options ?? {}).filter(([, value]) => value !== undefined))

/** Each option comes from the last layer that sets it. */
export const layered = (layers: (object | undefined)[]): BenchmarkRunnerOptions =>
  Object.assign({}, ...layers.map(withoutUndefined))

/** After `mergeConfig`, a config may have several instances of the plugin. Their options are merged in order. */
export function optionsIn(plugins: readonly Plugin[]): BenchmarkRunnerOptions | undefined {
  const configured = apisIn(plugins).filter(({ command }) => !command)
  return configured.length > 0 ? layered(configured.map(({ options }) => options)) : undefined
}

/** Whether benchmarks are listed among the tests, outside `vitest bench`. */
export const showsInTests = ({ ide }: BenchmarkRunnerOptions, ui: boolean | undefined): boolean =>
  ide ?? (!!process.env.VITEST_VSCODE || !!ui || (/vitest/.test(process.argv[1] ?? '') && process.argv[2] === 'list'))
